from netsociality.cli import main

raise SystemExit(main())

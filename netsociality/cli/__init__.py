"""The `netsociality` command."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence

from netsociality._common import NetsocialityWarning
from netsociality.cli.commands import app
from netsociality.cli.printing import advise, say

_USAGE_ERROR = 2


def main(arguments: Sequence[str] | None = None) -> int:
    """A user's mistake gives one line on standard error, and exit code 2."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    with warnings.catch_warnings():
        warnings.simplefilter("always", NetsocialityWarning)
        warnings.showwarning = lambda message, *_, **__: advise(f"Warning: {message}")
        try:
            return int(app(words, prog_name="netsociality", standalone_mode=False) or 0)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as error:
            say(
                f"Error: {error.filename}: {error.strerror}."
                if error.filename
                else f"Error: {error}"
            )
        except (ValueError, TypeError, ImportError, RuntimeError) as error:
            advise(f"Error: {error}")
        except MemoryError:
            say("Error: out of memory. Use --method vi, or fewer --draws.")
        except Exception as error:
            # Typer's usage errors have no public base class in every version.
            if not hasattr(error, "format_message"):
                raise
            say(f"Error: {error.format_message()} See --help.")
    return _USAGE_ERROR

"""What the collapsed sampler adds for communities. `step` lists the moves."""

"""What the collapsed sampler adds for a Dirichlet-process prior. `step` lists the moves."""

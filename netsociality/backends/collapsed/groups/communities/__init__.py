"""The collapsed sampler for a model with communities. `sweeps` lists the moves."""

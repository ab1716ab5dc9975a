"""The general sampler's step for latent classes, whose posterior has many modes."""

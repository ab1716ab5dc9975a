"""The sampler. `chain` runs it, and `sweeps` lists the moves of a sweep."""

"""The two linear-time backends. One set of kernels serves every variant of the model."""

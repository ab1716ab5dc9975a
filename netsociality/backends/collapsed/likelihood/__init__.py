"""The effects as one list, the exact log-likelihood, and its change when one effect moves."""

"""Arrays to arrays: what is computed from draws."""

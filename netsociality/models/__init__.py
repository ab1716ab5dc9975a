"""A class for each model: it checks its input, picks a backend and returns a posterior."""

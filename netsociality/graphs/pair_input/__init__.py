"""Exposure, trials and pair covariates, from any form that a user gives them in."""

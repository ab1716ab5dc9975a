"""The general sampler, which fits any pairs, terms and family by visiting every pair."""

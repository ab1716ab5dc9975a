"""What a model is: terms that sum to η, and a family that turns η into observations."""

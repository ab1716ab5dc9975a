"""Samplers for the distance, class and eigen models."""

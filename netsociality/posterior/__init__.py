"""The result objects. They attach labels, and delegate the work."""

"""Files to graphs, and results to files."""

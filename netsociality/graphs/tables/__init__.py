"""What a table means, whether it came from a file or a DataFrame. `shapes` is the way in."""

"""Link functions, pair sums, truncated normals and optimisation. Arrays only."""

"""NetworkX, igraph and matrices to one immutable network, and results back onto graphs."""

"""What a fit returns: draws from chains, or a variational approximation."""

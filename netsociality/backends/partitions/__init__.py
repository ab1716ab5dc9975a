"""What the samplers of unseen groups share, whichever way they reach the likelihood."""

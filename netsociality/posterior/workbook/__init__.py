"""`post.to_excel`: what its sheets hold, and how they are written."""

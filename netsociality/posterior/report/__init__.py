"""`post.report`: one HTML file with the findings, and a network to explore."""

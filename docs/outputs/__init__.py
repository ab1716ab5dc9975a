"""Keeps the printed outputs and the pictures of the manual and the tutorials true to the code."""

"""Tables and arrays to Matplotlib, which is imported only when something is drawn."""

"""The families of `reciprocity=True`, in which an arc and its reverse are drawn together."""

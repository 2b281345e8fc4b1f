"""The transform at complex points, and its inversion, in doubles."""

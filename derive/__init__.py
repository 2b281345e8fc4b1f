"""The mathematics, in SymPy, and the printer that turns it into `generated/`."""

"""Precision, inversion and root finding. Nothing here knows a censoring scheme."""

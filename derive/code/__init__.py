"""Formulas as Python."""

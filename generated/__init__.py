# Generated from derive/catalogue.py by scripts/regenerate.py
"""Formulas printed by `derive/`."""

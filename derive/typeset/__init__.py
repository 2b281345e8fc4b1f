"""Formulas as text, Markdown and LaTeX."""

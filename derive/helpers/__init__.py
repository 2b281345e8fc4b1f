"""The code that evaluates a plan's theorem. `generate` pastes the files that a plan needs into its module.

So they import only each other, the standard library, mpmath and numpy, and they share one namespace. A word
in capitals within round brackets, such as (TAIL), is replaced there by the number of that equation.
"""

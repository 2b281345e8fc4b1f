"""The papers' worked examples: their data and printed figures, and the code that recomputes them."""

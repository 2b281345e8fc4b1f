"""The transform of independent units at any precision. It needs python-flint, so no module copies it."""

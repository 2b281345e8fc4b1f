"""The cases of scripts/coverage_sweep.py. Each file has the `cases` of one family of models or records."""

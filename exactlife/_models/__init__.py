"""The estimators, one folder each."""

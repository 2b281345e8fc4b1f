"""From a plan to the exact law of an estimate. `generate` copies these files into its modules."""

"""The exact law of an estimate: probabilities, moments and confidence limits."""

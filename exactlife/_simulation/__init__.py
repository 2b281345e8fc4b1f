"""Life tests simulated unit by unit. Nothing is shared with the exact law, so each checks the other."""

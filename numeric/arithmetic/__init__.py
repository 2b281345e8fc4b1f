"""Ball arithmetic, and the budget that caps all work."""

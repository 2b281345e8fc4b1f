"""The description of a test, as plain data: its units, their moves, and its rules."""

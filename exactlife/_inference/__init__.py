"""Results, the exact interval and the other methods."""

"""The transform as a gamma mixture, in ball arithmetic."""

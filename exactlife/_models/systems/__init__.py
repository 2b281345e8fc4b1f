"""What is special to Freund's load-sharing model: the fit when only systems are seen, and relative risks."""

"""Root finding."""

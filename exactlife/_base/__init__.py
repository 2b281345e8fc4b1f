"""What every layer needs: errors, exact numbers, spelling and files."""

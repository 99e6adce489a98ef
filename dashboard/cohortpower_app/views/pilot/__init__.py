"""What pilot data show."""

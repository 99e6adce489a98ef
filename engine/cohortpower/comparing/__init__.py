"""Studies side by side: the ranking of designs, and variations on one study."""

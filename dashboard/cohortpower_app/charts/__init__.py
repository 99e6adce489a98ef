"""Charts: described once in `spec`, then drawn for the page and for each report."""

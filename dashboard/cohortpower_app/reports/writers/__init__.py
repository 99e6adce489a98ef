"""A finished report as a file, in each format."""

"""Choices between designs: comparison, bias and budget."""

"""The parts of the Compare, Bias and Budget pages."""

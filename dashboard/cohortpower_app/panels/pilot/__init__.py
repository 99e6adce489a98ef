"""The parts of the Pilot data page."""

"""The parts of the Present and Report pages."""

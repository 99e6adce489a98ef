"""A study's inputs as the planner meets them: their labels, groups and sources."""

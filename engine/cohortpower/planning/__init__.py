"""Decisions: what can be detected, how many are needed, which design, and at what cost."""

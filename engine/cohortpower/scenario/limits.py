"""The largest study that the program takes."""

MAX_CLUSTERS = 20_000
MAX_COHORT = 10_000_000

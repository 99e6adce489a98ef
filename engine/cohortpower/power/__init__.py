"""Design effects, and power under simple random sampling, by formula and by simulation."""

"""Design effects, analytic power and simulated GEE power for large clustered studies."""

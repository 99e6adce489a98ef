"""Reports: `gather` computes, `content` puts the results into words, and `writers` make files."""

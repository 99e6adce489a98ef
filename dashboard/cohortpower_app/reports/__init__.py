"""Reports: `gather` computes, `compose` puts the results into words, and `formats` writes them."""

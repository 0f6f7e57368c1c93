"""Before a fit: what is free, start values, bounds, ties and the recipe."""

"""The fit itself: the objective, the descent, and the steps of a recipe."""

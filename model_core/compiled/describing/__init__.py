"""From a module's declarations, and from trying it, to parameters with bounds and start values."""

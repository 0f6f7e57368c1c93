"""Every kind of plot, described without Qt, for the window, its exports and the report."""

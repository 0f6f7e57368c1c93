"""What the names of a folder's files tell: which belong together, and where each die lies."""

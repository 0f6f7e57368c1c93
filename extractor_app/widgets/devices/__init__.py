"""The list of devices, and their sizes and temperatures."""

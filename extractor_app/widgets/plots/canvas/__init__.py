"""The drawing surface of one plot: its axes, what is painted on it, and the mouse and keys."""

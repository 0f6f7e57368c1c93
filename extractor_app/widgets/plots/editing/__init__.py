"""Changes to the project that are made from the plots: points left out, fits in a box, pinned cards."""

"""What all models share: how one describes itself, its card, and its currents at the pins."""

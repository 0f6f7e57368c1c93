"""What runs in the separate process that holds the compiled models. Only `messages` is used outside it."""

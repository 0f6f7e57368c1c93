"""What is known of files before they are opened: where they are, and what their names say."""

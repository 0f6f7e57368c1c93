"""After a fit: its errors, the uncertainty of its values, and checks of the card."""

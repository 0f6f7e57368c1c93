"""How well a card describes measurements. `verdict.Assessment` is the way in."""

"""From cards to netlist text: single cards, libraries and test decks."""

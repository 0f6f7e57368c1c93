"""From netlist text to cards. Nothing in the text is run."""

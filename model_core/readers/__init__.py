"""From a file to its tables, and from those to curves: bytes -> blocks of cells -> tables -> recordings."""

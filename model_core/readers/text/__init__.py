"""Finding the table in a text file, and the numbers in its cells."""

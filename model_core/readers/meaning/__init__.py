"""What the columns and settings of a block of cells mean."""

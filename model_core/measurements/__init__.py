"""The kinds of measurement. A new one needs its own module and one entry here."""

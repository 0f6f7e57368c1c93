"""Showing, importing and exporting cards, libraries and reports."""

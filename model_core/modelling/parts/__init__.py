"""Equations, parameters and card syntax from which several models are built."""

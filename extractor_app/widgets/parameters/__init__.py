"""Choosing a model, and editing its parameters and its recipe."""

"""Choosing a model, opening one from Verilog-A, and starting fits."""

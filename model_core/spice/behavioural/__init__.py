"""Subcircuits and Verilog-A modules, generated from a model's own equations."""

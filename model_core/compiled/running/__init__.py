"""Evaluating a compiled module: the processes that hold it, its currents, its capacitances and its noise."""

"""Fitting capacitance curves and noise spectra."""

"""From tables to devices, C-V curves and noise spectra."""

"""The pages below the plots that describe a fit."""

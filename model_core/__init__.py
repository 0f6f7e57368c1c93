"""Fit MOSFET models to measured curves and export SPICE cards.

The names in `__all__` are the whole public interface; see docs/python.md.
"""

from model_core.data.curve import Curve
from model_core.data.device import Device
from model_core.errors import InputError, ModelFailure, Notice
from model_core.fitting.adjustment import adjust
from model_core.fitting.fit import fit
from model_core.fitting.refitting import compare
from model_core.fitting.result import FitResult
from model_core.fitting.setup.recipe_file import read_recipe
from model_core.modelling.card import Card
from model_core.models import load_model, model_names
from model_core.reading import read_data, read_devices
from model_core.samples import sample_files
from model_core.spice.reading.cards import read_card
from model_core.spice.writing.adjusted_library import write_adjusted_library
from model_core.spice.writing.cards import card_text, write_card

__all__ = [
    "Card",
    "Curve",
    "Device",
    "FitResult",
    "InputError",
    "ModelFailure",
    "Notice",
    "adjust",
    "card_text",
    "compare",
    "fit",
    "load_model",
    "model_names",
    "read_card",
    "read_data",
    "read_devices",
    "read_recipe",
    "sample_files",
    "write_adjusted_library",
    "write_card",
]

"""Verilog-A modules as models. OpenVAF compiles them, and they run in a separate process.

docs/verilog-a.md is the manual. Importing this loads neither Numba nor any library.
"""

from model_core.compiled.describing.wiring import PIN_ROLES, UnmatchedPins, parse_pins
from model_core.compiled.opening import (
    SeveralModules,
    is_model_file,
    open_model,
    open_packaged,
    packaged_name_for,
    packaged_names,
    reopen,
    watched_files,
)
from model_core.compiled.packaged import PACKAGED
from model_core.compiled.storage import build_question, build_stored, decode_model, encode_model

__all__ = [
    "PACKAGED",
    "PIN_ROLES",
    "SeveralModules",
    "UnmatchedPins",
    "build_question",
    "build_stored",
    "decode_model",
    "encode_model",
    "is_model_file",
    "open_model",
    "open_packaged",
    "packaged_name_for",
    "packaged_names",
    "parse_pins",
    "reopen",
    "watched_files",
]

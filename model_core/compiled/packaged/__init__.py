"""The models that the verilog-a extra brings, each with start values, bounds and a recipe."""

from model_core.compiled.packaged import bsim_bulk, psp

PACKAGED = {"psp": psp.PSP, "bsim-bulk": bsim_bulk.BSIM_BULK}

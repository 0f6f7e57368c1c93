"""The measured silicon and the scoring scripts in ../shared, which are not part of the project."""

import csv
import functools
import importlib.util
import sys
from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"
MEASURED = SHARED / "data" / "measured"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the measured data in ../shared is absent")

# The oxide thickness of each process, in metres.
OXIDES = {"5v": 11.6e-9, "hv": 7.4e-9, "1v8": 4.15e-9, "lv": 2.5e-9}


@functools.cache
def _script(name):
    sys.dont_write_bytecode = True
    spec = importlib.util.spec_from_file_location(name, SHARED / "tools" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    spec.loader.exec_module(module)
    return module


def scorer():
    return _script("score_card")


def five_errors(card, files):
    """For each device, the on, log, gm, gds and off errors that ngspice gives; NaN where it has no points."""
    scores = {}
    for device, group in scorer().group(files).items():
        curves = [curve for path in group for curve in scorer().read_curves(path)]
        points = [point for curve in curves for point in curve]
        simulated = scorer().simulate(card, device, points)
        of_current = scorer().errors(points, simulated, device.floor)
        analog = _script("score_analog").errors(curves, simulated, device.floor)
        scores[device] = np.array([*of_current, *analog], dtype=float)
    return scores


def oxide_of(folder):
    return OXIDES[folder.rsplit("_", 1)[1]]


def device_files(folder, w_um, l_um, celsius=27):
    files = [path for path in sorted((MEASURED / folder).glob("*.mdm")) if "_vth" not in path.name]
    for device, group in scorer().group(files).items():
        if (round(device.w * 1e6, 3), round(device.l * 1e6, 3), device.celsius) == (w_um, l_um, celsius):
            return group
    raise LookupError(f"no {w_um}/{l_um} device in {folder}")


def reference_fits(model):
    """(row, files) for each device that the reference script fitted."""
    with (SHARED / "data" / "reference_fits.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["model"] == model]
    return [(row, device_files(row["set"], float(row["w_um"]), float(row["l_um"]))) for row in rows]


def score(card, files):
    """The on and log errors that ngspice gives for one device."""
    (errors,) = scorer().score(card, files).values()
    return errors

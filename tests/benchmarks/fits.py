"""The fits that `release.py` compares, as lines of JSON: `python -P fits.py PART MODEL...`.

It runs on any release, with that checkout on PYTHONPATH, so it imports nothing from `tests`.
"""

import json
import sys
import time
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from model_core import InputError, fit, read_devices

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"
OXIDES = {"5v": 11.6e-9, "hv": 7.4e-9, "1v8": 4.15e-9, "lv": 2.5e-9}
SETS = sorted(folder.name for folder in (DATA / "measured").glob("*_[np]mos_*"))
# Folders with further sizes of a set's process, which its fit never sees.
FURTHER_SIZES = {
    "ihp_nmos_lv": "processes/ihp_nmos_lv",
    "ihp_pmos_hv": "processes/ihp_pmos_hv",
    "sky130_nmos_1v8": "wafers/nfet_01v8",
    "sky130_pmos_1v8": "wafers/pfet_01v8",
}
PARTS_AND_FILMS = (
    "measured/discrete_2n7000", "measured/discrete_power", "measured/sky130_epfl_csv", "field/cryo_nmos",
    "field/gan_2636b_family", "field/igzo_pytft", "field/j113_depletion", "field/otft_p",
)  # fmt: skip


def at_room_temperature(folder):
    files = [path for path in sorted(folder.rglob("*.mdm")) if "_vth" not in path.name]
    sweeps = [path for path in files if "~" not in path.name or "~dc_" in path.name]
    return [device for device in read_devices(sweeps) if device.temperature == 27]


def measured_set(name):
    return at_room_temperature(DATA / "measured" / name)


def fitted(devices, model, name=""):
    """With the oxide of the set `name` given, if the model has one."""
    try:
        return fit(devices, model, fix={"TOX": OXIDES[name.rsplit("_", 1)[1]]} if name else {})
    except InputError:
        return fit(devices, model)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def errors_of(results):
    every = [errors for result in results for errors in result.errors]
    figures = {key: [getattr(e, f"{key}_error") for e in every] for key in ("on", "log")}
    return {key: rms([value for value in values if value is not None]) for key, values in figures.items()}


def on_error(card, device):
    points = device.points.take(device.counted)
    on = np.abs(points.id) >= max(0.01 * np.abs(points.id).max(), device.floor)
    conditions = {"w": device.w, "l": device.l, "m": device.m, "temperature": device.temperature}
    drawn = card.evaluate(points.vgs[on], points.vds[on], points.vbs[on], **conditions).id
    return rms(drawn / points.id[on] - 1)


def is_within(size, devices):
    sizes = np.array([device.size for device in devices])
    return bool((sizes.min(axis=0) <= size).all() and (size <= sizes.max(axis=0)).all())


def singly(model):
    """Each device with a card of its own."""
    for name in SETS:
        yield name, errors_of([fitted([device], model, name) for device in measured_set(name)])
    for folder in PARTS_AND_FILMS:
        try:
            yield Path(folder).name, errors_of([fit(each, model) for each in read_devices(DATA / folder)])
        except InputError:
            continue


def together(model):
    """One card for the sizes of a set, and its median on error on further sizes within their range."""
    sample = read_devices(ROOT / "sample_data" / "simulated_sizes.csv")
    yield "simulated_sizes", errors_of([fit(sample, model)])
    for name in SETS:
        devices = measured_set(name)
        result = fitted(devices, model, name)
        figures = errors_of([result]) | {"hands off": errors_of([fit(devices, model)])["on"]}
        if name in FURTHER_SIZES:
            unseen = [
                device
                for device in at_room_temperature(DATA / FURTHER_SIZES[name])
                if device.size not in {each.size for each in devices}
                and is_within(device.size, devices)
                and device.m == 1
                and device.counted.mean() > 0.2
            ]
            figures["unseen"] = float(np.median([on_error(result.card, device) for device in unseen]))
        yield name, figures


def disturbed(devices, noise, dropped, seed):
    """With that relative noise added to the current, and that share of the points taken out."""
    rng = np.random.default_rng(seed)

    def disturb(curve):
        noisy = replace(curve, id=curve.id * (1 + noise * rng.standard_normal(len(curve))))
        return noisy.take(rng.random(len(curve)) >= dropped)

    return [replace(device, curves=tuple(map(disturb, device.curves))) for device in devices]


def on_currents_between(card, devices):
    """A row for each size of the grid of measured widths and lengths and their geometric means."""
    grids = []
    for axis in (0, 1):
        measured = sorted({device.size[axis] for device in devices})
        grids.append(sorted([*measured, *(np.sqrt(a * b) for a, b in pairwise(measured))]))
    points = devices[0].points
    gate, drain = (bias[np.abs(bias).argmax()] for bias in (points.vgs, points.vds))
    vgs, vds = np.meshgrid(gate * np.array([0.75, 1.0]), drain * np.array([0.05, 0.5, 1.0]))
    return np.array([card.evaluate(vgs, vds, w=w, l=l).id.ravel() for w, l in product(*grids)])


def steadiness(model):
    """The largest change of an on current between the sizes, and the on error on each size left out."""
    for name in SETS:
        devices = measured_set(name)
        currents = on_currents_between(fitted(devices, model, name).card, devices)
        figures = {}
        for key, noise, dropped in (("noise", 1e-3, 0.0), ("dropped", 0.0, 0.05)):
            cards = (fitted(disturbed(devices, noise, dropped, seed), model, name).card for seed in (1, 2))
            moves = (np.abs(on_currents_between(card, devices) / currents - 1).max() for card in cards)
            figures[key] = float(max(moves))
        left_out = []
        for device in devices:
            others = [other for other in devices if other.size != device.size]
            if is_within(device.size, others):
                left_out.append(on_error(fitted(others, model, name).card, device))
        yield name, figures | {"left out": float(np.mean(left_out))}


PARTS = {"singly": singly, "together": together, "steadiness": steadiness}

if __name__ == "__main__":
    part, *models = sys.argv[1:]
    with np.errstate(all="ignore"):
        for model in models:
            started = time.process_time()
            for name, figures in PARTS[part](model):
                seconds, started = time.process_time() - started, time.process_time()
                print(json.dumps([part, model, name, figures, seconds]), flush=True)

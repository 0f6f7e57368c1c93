"""Laboratories' own folders, read with no answers, against what each file is known to hold."""

import json
from collections import Counter
from functools import cache

import numpy as np
import pytest

from model_core import Device, read_data, read_devices
from model_core.data.small_signal import Capacitance, Diode
from tests.support.curves import codes
from tests.support.measured import SHARED, needs_shared

pytestmark = needs_shared
FIELD, PROCESSES = SHARED / "data" / "field", SHARED / "data" / "processes"
EXPECTED = json.loads((FIELD / "expected.json").read_text()) if SHARED.is_dir() else {}

devices_in = cache(lambda folder: read_devices(FIELD / folder))


@pytest.mark.parametrize("name", EXPECTED)
def test_each_file_holds_what_is_expected(name):
    expected, path = EXPECTED[name], str(FIELD / name)
    (device,) = (each for each in devices_in(name.split("/")[0]) if path in each.files)
    curves = [curve for curve in device.curves if curve.source == path]
    assert (device.polarity, len(curves)) == (expected["polarity"], expected["curves"])
    assert sum(map(len, curves)) == expected["points"]
    for quantity, limits in expected["ranges"].items():
        values = np.concatenate([getattr(curve, quantity) for curve in curves])
        assert [values.min(), values.max()] == pytest.approx(limits, rel=1e-7, abs=1e-30)


def test_no_cause_is_named_that_the_data_does_not_show():
    (at_supply_limit,), (drooping,) = devices_in("2n7000_dmm"), devices_in("gan_2636b_family")
    assert "hysteresis" not in codes(at_supply_limit) and at_supply_limit.flags.keys() == {"outliers"}
    # One reading has three times the current of the next, at a lower voltage. Only those two are left out.
    assert at_supply_limit.points.vds[~at_supply_limit.counted].round(4).tolist() == [0.0029, 0.0043]
    assert codes(drooping) & {"self-heating", "negative-conductance"} == {"negative-conductance"}


@pytest.mark.parametrize(("folder", "devices", "lengths"), [("ihp_nmos_lv", 62, 3), ("ihp_pmos_hv", 44, 2)])
def test_a_whole_process_reads_as_measured(folder, devices, lengths):
    found = read_data(PROCESSES / folder)
    assert sum(isinstance(each, Device) for each in found) == devices and "file-skipped" not in codes(
        found[0]
    )
    capacitances = [each for each in found if isinstance(each, Capacitance)]
    assert Counter(c.kind for c in capacitances) == {
        "junction": 16, "gate": 2 * lengths, "gate-channel": lengths, "capacitor": 1,
    }  # fmt: skip
    diodes = [each for each in found if isinstance(each, Diode)]
    for curves in (diodes, [c for c in capacitances if c.kind == "junction"]):
        assert (
            len({(c.side, c.area, c.perimeter, c.temperature) for c in curves if c.area and c.perimeter})
            == 16
        )
    for diode in diodes:
        assert diode.voltage.max() == (1 if "fwd" in diode.source else 0)
        assert np.dot(diode.voltage, diode.current) > 0
    # The same gate, measured from either side of the meter.
    from_below, from_above = (
        next(c for c in capacitances if name in c.source) for name in ("Cbdsg1", "Cgdsb1")
    )
    assert from_below.voltage == pytest.approx(from_above.voltage)
    assert from_below.farads == pytest.approx(from_above.farads, rel=0.03, abs=0)


def test_repeats_of_one_size_stay_separate_devices():
    sizes = Counter(device.size for device in read_devices(PROCESSES / "sky130_pmos_1v8_lvt"))
    assert (sizes.total(), len(sizes), sorted(sizes.values())[-2:]) == (31, 8, [7, 13])

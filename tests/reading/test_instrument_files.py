"""Files as real instruments, simulators and people saved them, against what each is known to hold."""

import json

import numpy as np
import pytest

from model_core import InputError, fit, read_devices
from tests.support.measured import MEASURED, SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "data" / "instruments"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())["files"] if SHARED.is_dir() else {}
BY_NUMBER = {"columns": {"vgs": 1, "id": 2}}
ANSWERS = {
    "four_tests_inverter.csv": {"columns": {"vgs": "Vbg", "vds": "Vdd", "id": "Idd"}},
    "2N7000_TR_V_DS1.0.dat": BY_NUMBER | {"vds": 1},
    "Draft2_70nm_results.txt": {"columns": {"vds": "v2"}},
    "Id_Vgs_12_700nm.txt": {"columns": {"vgs": "v1"}, "vds": 1.2},
    "mosfet_vds_vs_id_1.8.csv": {"columns": {"id": 6}, "vgs": 1.8},
    "IV_nmos.csv": BY_NUMBER | {"vds": 1.8, "negate": ["id"]},
    "nmos_nch_950nm.dat": {"columns": {"vgs": "dc (V)", "id": 3}, "vds": 0.9},
    "Ids-Vgs-40nm-gate-Vdd18.csv": {"columns": {"vgs": "X"}, "vds": 1.8},
    "switch_channel_25_9V.csv": {"columns": {"vds": 1, "id": 2}, "vgs": 9, "temperature": 25},
    "switch_channel_175_15V.csv": {"columns": {"vds": 1, "id": 2}, "vgs": 15, "temperature": 175},
    "IRFP150_10V.dat": {"columns": {"vds": 3, "id": 4, "vgs": 8}},
    "waveforms_vgs_id.txt": {"vds": 5},
    "3.2.2.handvalues10.txt": {"units": {"vds": "mV", "id": "mA"}, "vgs": 2.42},
    "150C-5min_2_IdVg_4_Vd-20-1.txt": {"vds": -20},
}


@pytest.mark.parametrize("name", EXPECTED)
def test_each_file_holds_what_is_expected(name):
    expected, path = EXPECTED[name], FOLDER / name
    answers = ANSWERS[path.name] if expected["user_must_supply"] else {}
    curves = [curve for device in read_devices(path, **answers) for curve in device.curves]
    assert sorted(map(len, curves)) == sorted(expected["points_per_curve"])
    for quantity in ("vgs", "vds", "id"):
        if limits := expected[quantity]:
            values = np.concatenate([getattr(curve, quantity) for curve in curves])
            values = -values if quantity in answers.get("negate", ()) else values
            assert (values.min(), values.max()) == pytest.approx(
                (limits["min"], limits["max"]), rel=1e-8, abs=1e-30
            )


@pytest.mark.parametrize(
    "name", [name for name, expected in EXPECTED.items() if expected["user_must_supply"]]
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(name):
    if "IRFP150" in name:
        (device,) = read_devices(FOLDER / name)
        assert "column-assumed" in {notice.code for notice in device.warnings}
        current, *limiters = np.loadtxt(FOLDER / name, comments="%", usecols=(3, 4, 9)).T
        flagged = device.points.id[device.flags["compliance"]]
        assert sorted(flagged) == sorted(current[np.any(limiters, axis=0)])
    else:
        with pytest.raises(InputError, match=r"--(column|vds|unit)"):
            read_devices(FOLDER / name)


def test_sheets_with_their_own_sizes_are_devices_of_their_own():
    devices = read_devices(FOLDER / "keithley4200" / "vds-id#1.xls")
    assert sorted(device.l or 0 for device in devices) == [0, 3.5e-7, 5e-7, 3e-6, 1e-5]
    assert len(read_devices(FOLDER / "keithley4200" / "vds-id#1.xls", sheet="run20")) == 1


@pytest.mark.parametrize("pattern", ["Die1*", "sky130*"])
def test_the_epfl_tables_load_and_fit(pattern):
    files = [path for path in (MEASURED / "sky130_epfl_csv").glob(pattern) if "Vd0V05" not in path.name]
    (device,) = read_devices(files, w=1e-6, l=5e-7)
    assert fit(device, "bsim3").errors[0].on_error < 0.03


def test_a_sweep_whose_name_belies_its_current_is_flagged():
    # Named 50 mV, it carries 88 µA where the output sweeps of the same device read 151 µA.
    (device,) = read_devices((MEASURED / "sky130_epfl_csv").glob("Die1*"))
    assert {"inconsistent-sweeps", "bias-from-name", "size-unconfirmed"} <= {n.code for n in device.warnings}


def test_the_2n7000_is_flagged_at_its_limit_and_fitted_elsewhere():
    (device,) = read_devices((MEASURED / "discrete_2n7000").iterdir())
    assert not device.has_size
    assert device.flags["compliance"][device.points.id > 0.0999].all()
    assert not device.flags["compliance"][device.points.id < 0.099].any()
    assert fit(device, "vdmos").errors[0].on_error < 0.08


@pytest.mark.parametrize("name", ["2SK214.dat", "IRFP150_10V.dat"])
def test_the_power_parts_load_and_fit(name):
    assert fit(read_devices(MEASURED / "discrete_power" / name), "vdmos").errors[0].on_error < 0.15


@pytest.mark.parametrize(
    ("module", "code"),
    [
        ("8389", "dead-device"),
        ("8405", "erratic"),
        ("8008", "inconsistent-sweeps"),
        ("5290", "series-resistance"),
    ],
)
def test_inspect_flags_the_faulty_devices(cli, module, code):
    report = json.loads(cli("inspect", *(MEASURED / "sky130_faulty").glob(f"*{module}*"), "--json").out)
    assert code in {warning["code"] for warning in report["devices"][0]["warnings"]}

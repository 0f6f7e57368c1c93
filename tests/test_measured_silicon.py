"""Hands-off fits to sky130 and IHP devices, scored by ngspice through the independent script."""

from dataclasses import replace

import numpy as np
import pytest

from model_core import InputError, card_text, fit, read_devices
from model_core.models.bsim3.extraction import RECIPE
from tests.support.measured import (
    MEASURED,
    device_files,
    five_errors,
    needs_shared,
    oxide_of,
    reference_fits,
    score,
    scorer,
)
from tests.support.ngspice import AS_SCORED, simulate
from tests.support.processes import FIGURES

pytestmark = needs_shared


def test_level3_matches_the_reference_script_with_physical_values():
    ratios = []
    for row, files in reference_fits("level3"):
        (device,) = read_devices(files)
        assert len(device.points) == int(row["points"])
        result = fit(device, "level3", fix={"TOX": oxide_of(row["set"])})
        on, log = score(card_text(result), files)
        assert result.errors[0].on_error == pytest.approx(on, abs=1e-8), row
        assert result.errors[0].log_error == pytest.approx(log, abs=1e-8), row
        ratios.append((on / float(row["on_error"]), log / float(row["log_error"])))

        p = result.card.values
        electrons = device.polarity == "n"
        assert 0.1 < (p["VTO"] if electrons else -p["VTO"]) < 1.2, row
        assert (150 < p["UO"] < 700) if electrons else (35 < p["UO"] < 250), row
        assert 0.1 < p["GAMMA"] < 1.3, row
        assert p["RS"] == p["RD"] <= 2.5001e-3 / device.w, row
    assert len(ratios) == 42
    assert (np.median(ratios, axis=0) <= 1.1).all()
    assert max(on for on, _ in ratios) <= 2


@pytest.mark.parametrize("model", ["level1", "bulk-charge"])
@pytest.mark.parametrize(
    "device", [("ihp_nmos_hv", 0.3, 10), ("ihp_pmos_lv", 10, 0.13), ("sky130_pmos_5v", 7, 8)], ids=str
)
def test_printed_errors_are_those_of_the_exported_card(model, device):
    files = device_files(*device)
    result = fit(read_devices(files), model)
    (errors,) = result.errors
    assert (errors.on_error, errors.log_error) == pytest.approx(score(card_text(result), files), abs=1e-8)


def test_one_card_for_several_sizes_and_temperatures():
    files = sorted((MEASURED / "ihp_nmos_hv").glob("*idvg*.mdm"))
    result = fit(read_devices(files), "level3", fix={"TOX": oxide_of("ihp_nmos_hv")})
    assert result.card.tnom == 27
    assert result.parameters["LD"].status == "fitted"
    scores = scorer().score(card_text(result), files).values()
    assert sorted(e.on_error for e in result.errors) == pytest.approx(
        sorted(on for on, _ in scores), abs=1e-8
    )


def test_every_mdm_file_reads_as_the_scoring_script_reads_it():
    files = [path for path in MEASURED.glob("*/*.mdm") if not path.parent.name.endswith("_cv")]
    assert len(files) > 100
    for path in files:
        (device,) = read_devices(path)
        curves, expected = scorer().read_curves(path), scorer().read_device(path)
        assert (*device.size, device.m, device.temperature) == pytest.approx(expected[:4], rel=1e-9), path
        assert device.polarity == ("p" if "pmos" in path.name or "pfet" in path.name else "n"), path
        assert len(device.curves) == len(curves), path
        read = sorted(sorted(curve.id) for curve in device.curves)
        assert read == sorted(sorted(point["id"] for point in curve) for curve in curves), path
        assert all(curve.ig is not None for curve in device.curves), path


def test_a_dead_device_is_refused():
    with pytest.raises(InputError, match=r"8389_11_12.*too few points to fit"):
        fit(read_devices((MEASURED / "sky130_faulty").glob("*8389*")), "level3")


def test_an_erratic_device_is_refused_or_if_kept_called_a_poor_fit():
    files = list((MEASURED / "sky130_faulty").glob("*8405*"))
    with pytest.raises(InputError, match="jumps up and down"):
        fit(read_devices(files), "level1")
    result = fit(read_devices(files, keep=["all"]), "level1")
    assert "poor-fit" in {notice.code for notice in result.warnings}


@pytest.mark.parametrize(
    ("model", "devices"),
    [
        *(
            (model, (("sky130_nmos_5v", 25, 25), ("sky130_pmos_5v", 7, 8)))
            for model in ("bulk-charge", "charge-sheet")
        ),
        *(
            (model, (("sky130_nmos_5v", 7, 0.5), ("sky130_pmos_5v", 5, 0.5)))
            for model in ("taylor", "velsat")
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_physical_model_fits_the_devices_that_it_is_meant_for(model, devices):
    results = [fit(read_devices(device_files(*device)), model) for device in devices]
    assert max(result.errors[0].on_error for result in results) < 0.08
    # Every tenth point keeps ngspice's share of the time down; tests/benchmarks/models.py scores them all.
    (device,) = results[1].devices
    points = device.points.take(np.arange(0, len(device.points), 10))
    biases = points.vgs, points.vds, points.vbs
    theirs = simulate(card_text(results[1]), *biases, *device.size, options=AS_SCORED)
    np.testing.assert_allclose(theirs, results[1].card.currents(device, *biases).id, rtol=1e-4, atol=1e-13)


@pytest.mark.parametrize("substrate", ["sp", "vdsat"])
@pytest.mark.parametrize("device", [("ihp_nmos_hv", 10, 0.5), ("sky130_nmos_5v", 7, 0.5)], ids=str)
def test_substrate_current_is_within_a_fifth_of_a_decade(device, substrate):
    result = fit(read_devices(device_files(*device)), "velsat", substrate=substrate)
    assert result.errors[0].ib_log_error <= 0.2


def assert_ngspice_has_no_complaint(result):
    for device in result.devices:
        text = card_text(result).replace("VERSION=", "PARAMCHK=1 VERSION=")
        assert np.isfinite(simulate(text, 0, 0, 0, *device.size, temperature=device.temperature))


@pytest.mark.parametrize(
    ("model", "limits"),
    [("bsim3", {"on": 0.0085, "gds": 0.08}), ("bsim4", {"on": 0.007, "gm": 0.02, "gds": 0.06, "off": 0.1})],
)
def test_single_devices_get_cards_for_analog_design_with_silicons_values(model, limits):
    scores, ratios = [], []
    for row, files in reference_fits("bsim3"):
        result = fit(read_devices(files), model, fix={"TOX": oxide_of(row["set"])})
        (errors,) = five_errors(card_text(result), files).values()
        printed = result.errors[0].on_error, result.errors[0].log_error
        assert printed == pytest.approx(errors[:2], abs=1e-8), row
        assert not {"dead-device", "inconsistent-sweeps"} & {n.code for n in result.warnings}, row
        assert 4e4 <= result.card.values["VSAT"] <= 2e5, row
        assert_ngspice_has_no_complaint(result)
        scores.append(errors)
        ratios.append(errors[:2] / [float(row["on_error"]), float(row["log_error"])])
    assert len(scores) == 42
    medians = dict(zip(FIGURES, np.nanmedian(scores, axis=0), strict=False))
    assert {name: medians[name] for name, limit in limits.items() if not medians[name] <= limit} == {}
    if model == "bsim3":
        # The reference script fits the same model, to the current alone.
        assert max(on for on, _ in ratios) <= 2
        assert np.median([log for _, log in ratios]) <= 1


@pytest.mark.parametrize(("pattern", "limit"), [("*300K*", 0.035), ("*L0u5*", 0.03)], ids=["sizes", "heat"])
def test_one_bsim3_card_covers_four_devices_and_trades_a_little_current_for_gds(pattern, limit):
    files = sorted((MEASURED / "ihp_nmos_hv").glob(pattern))
    devices, oxide = read_devices(files), {"TOX": oxide_of("ihp_nmos_hv")}
    steps = [
        step if step.parameters else replace(step, targets=("id", "log-id"), mend_faults=False)
        for step in RECIPE.steps
    ]
    results = (
        fit(devices, "bsim3", fix=oxide, recipe=replace(RECIPE, steps=tuple(steps))),
        fit(devices, "bsim3", fix=oxide),
    )
    of_current, default = (
        dict(zip(FIGURES, np.array(list(five_errors(card_text(each), files).values())).T, strict=False))
        for each in results
    )
    assert len(default["on"]) == 4
    assert of_current["on"].max() <= limit
    assert default["on"].max() <= of_current["on"].max() + 0.01
    assert default["gds"].mean() <= 0.7 * of_current["gds"].mean()
    assert_ngspice_has_no_complaint(results[1])

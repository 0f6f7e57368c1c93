"""Each fault that is put into a simulated device is found, in its place, and sound devices raise no alarm."""

from dataclasses import replace

import numpy as np
import pytest

from model_core import fit, read_devices
from tests.support.faults import current, faults_of, measured, outputs, random_sound_device, sweep, transfers
from tests.support.measured import MEASURED, needs_shared

both_polarities = pytest.mark.parametrize("polarity", ["n", "p"])


def changed(curves, change):
    return [replace(curve, id=change(curve)) for curve in curves]


def test_sound_devices_raise_no_alarm():
    assert [seed for seed in range(150) if faults_of(random_sound_device(seed))] == []


@both_polarities
def test_a_clamp_is_found_without_a_stated_limit(polarity):
    curves = [*transfers(), *outputs()]
    true = np.concatenate([curve.id for curve in curves])
    limit = float(f"{0.5 * true.max():.1g}")
    device = measured(curves, 0.001, polarity=polarity, limit=limit)
    assert faults_of(device) == {"compliance"}
    assert device.flags["compliance"][true > 1.01 * limit].all()
    assert not device.flags["compliance"][true < 0.99 * limit].any()


def test_flagged_points_stay_out_of_the_fit_until_they_are_put_back():
    curves = [*transfers(21), *outputs(21)]
    device = measured(curves, 0.001, limit=float(f"{0.5 * curves[1].id.max():.1g}"))
    clamped = device.flags["compliance"]
    assert not device.counted[clamped].any()
    kept = device.with_kept("compliance")
    assert kept.counted[clamped].all() and device.with_restored(clamped).counted[clamped].all()
    assert "put back" in next(notice.message for notice in kept.warnings if notice.code == "compliance")
    assert fit(device, "level3").errors[0].on_error < 0.01 < 0.02 < fit(kept, "level3").errors[0].on_error


@both_polarities
@pytest.mark.parametrize(
    ("fault", "words"),
    [("open", "it is open"), ("short", "drain and source are shorted"), ("oxide", "oxide has broken down")],
)
def test_dead_devices(polarity, fault, words):
    curves = changed([*transfers(), *outputs()], lambda curve: curve.vds / 50 * (fault == "short"))
    curves = [replace(curve, ig=curve.vgs * 1e-4 * (fault == "oxide")) for curve in curves]
    device = measured(curves, polarity=polarity)
    assert device.findings[0].code == "dead-device" and words in device.findings[0].explanation
    assert not device.counted.any()


@both_polarities
def test_gate_leakage_flags_only_where_it_rivals_the_drain(polarity):
    curves = [replace(curve, ig=1e-6 * curve.vgs**2) for curve in transfers()]
    device = measured(curves, polarity=polarity)
    share = np.concatenate([curve.ig for curve in curves]) / np.abs(device.points.id)
    assert faults_of(device) == {"gate-leakage"}
    assert share[device.flags["gate-leakage"]].min() > 0.05
    assert not device.counted[(share > 0.05) & (np.abs(device.points.id) > 1e-6)].any()


@both_polarities
@pytest.mark.parametrize(("gain", "faults"), [(1.02, set()), (1.15, {"inconsistent-sweeps"})])
def test_transfer_and_output_sweeps_must_agree(polarity, gain, faults):
    device = measured([*transfers(), *changed(outputs(), lambda c: gain * c.id)], 0.001, polarity=polarity)
    assert faults_of(device) == faults


@both_polarities
def test_hysteresis_flags_the_way_back_and_states_the_shift(polarity):
    out = np.linspace(0, 5, 51)
    curve = sweep("vgs", [*out, *out[::-1]], 5)
    shifted = current(curve.vgs - 0.2 * (np.arange(102) > 50), curve.vds)
    device = measured([replace(curve, id=shifted)], 0.001, polarity=polarity)
    assert faults_of(device) == {"hysteresis"}
    assert np.flatnonzero(device.flags["hysteresis"]).min() > 50
    assert "threshold shift of 200 mV" in device.findings[0].explanation


@both_polarities
def test_self_heating_flags_the_drooping_end(polarity):
    curves = outputs(supply=10.0, KAPPA=0.0, ETA=0.0)
    hottest = 10 * curves[-1].id[-1]
    device = measured(
        changed(curves, lambda c: c.id / (1 + 0.4 * c.id * c.vds / hottest)), 0.001, polarity=polarity
    )
    assert faults_of(device) == {"self-heating"}
    assert device.flags["self-heating"][-1]
    assert not device.flags["self-heating"][np.abs(device.points.vds) < 1].any()


@both_polarities
def test_outliers_are_flagged_one_by_one(polarity):
    gain = np.ones(51)
    gain[[12, 30, 31, 44]] = 1.5, 0.5, 0.5, 3
    first, *others = outputs()[::-1]
    device = measured([replace(first, id=first.id * gain), *others], polarity=polarity)
    assert faults_of(device) == {"outliers"}
    assert np.flatnonzero(device.flags["outliers"]).tolist() == [12, 30, 31, 44]


def test_an_erratic_sweep_is_flagged_whole():
    last, *others = outputs()[::-1]
    device = measured([replace(last, id=last.id * np.random.default_rng(0).uniform(0.2, 1, 51)), *others])
    assert faults_of(device) == {"erratic"}
    assert np.flatnonzero(device.flags["erratic"]).tolist() == list(range(51))


def test_a_current_held_by_the_probes_is_told_but_not_flagged():
    channel = sweep("vgs", np.linspace(0, 5, 51), 0.1, KP=0.05, RS=0.0, RD=0.0)
    device = measured([replace(channel, id=channel.id / (1 + channel.id * 30 / 0.1))], 0.001)
    assert faults_of(device) == {"series-resistance"}
    assert "series-resistance" not in device.flags


@needs_shared
def test_no_good_device_is_called_dead_erratic_or_inconsistent():
    folders = [folder for pattern in ("ihp_?mos_*", "sky130_?mos_*") for folder in MEASURED.glob(pattern)]
    devices = [device for folder in folders for device in read_devices(folder.glob("*.mdm"))]
    # The good ones are those at room temperature; one at -40 °C has sweeps that are 13 % apart.
    devices = [device for device in devices if round(device.temperature) == 27]
    assert len(devices) == 42
    assert [d.name for d in devices if faults_of(d) & {"dead-device", "erratic", "inconsistent-sweeps"}] == []


@pytest.mark.parametrize(("count", "words"), [(4, "heat is not its cause"), (1, "too little in power")])
def test_a_droop_that_does_not_grow_with_the_power_is_not_called_heat(count, words):
    curves = outputs(supply=10.0, KAPPA=0.0, ETA=0.0)[:count]
    device = measured(changed(curves, lambda curve: curve.id * (1 - 0.03 * curve.vds)), 0.001)
    assert faults_of(device) == {"negative-conductance"} and words in device.findings[0].explanation
    assert "negative-conductance" not in device.flags


def test_a_supply_at_its_limit_is_no_hysteresis():
    vds = np.concatenate([np.linspace(0, 0.05, 10), np.linspace(0.0499, 0.049, 60)])
    curve = sweep("vds", vds, 5)
    device = measured([replace(curve, id=curve.id * np.where(np.arange(70) < 10, 1, 0.9))], 0.001)
    assert faults_of(device) == {"supply-limit"} and device.counted.all()


@both_polarities
def test_a_current_at_zero_vds_is_flagged_until_the_channel_has_cancelled_it(polarity):
    curve = outputs()[-1]
    device = measured([replace(curve, id=np.abs(curve.id - 1.1 * curve.id[2]))], 0.001, polarity=polarity)
    assert np.flatnonzero(device.flags["current-at-zero-vds"]).tolist() == [0, 1, 2]

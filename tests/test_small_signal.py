"""Capacitance, noise and the operating point, against ngspice's .ac and .noise and published examples."""

import re
from dataclasses import replace

import numpy as np
import pytest

from model_core import InputError, card_text, fit, read_data, sample_files
from model_core.data.small_signal import Capacitance, Spectrum
from model_core.measurements import predicted
from model_core.modelling.operating_point import operating_point
from model_core.modelling.parts.physics import OXIDE_PERMITTIVITY
from model_core.spice.reading.cards import parse_cards
from model_core.spice.writing.cards import definition_lines, instance_line
from tests.support.cards import typical_card
from tests.support.measured import MEASURED, device_files, needs_shared
from tests.support.ngspice import AS_SCORED, run_deck

SIZE = (8e-6, 1.5e-6)
EXTRAS = {
    "CJ": 8e-4,
    "MJ": 0.4,
    "CJSW": 2e-10,
    "MJSW": 0.25,
    "CGSO": 3e-10,
    "CGDO": 2e-10,
    "CGBO": 4e-10,
    "KF": 2e-27,
    "AF": 1.2,
}
BSIM3 = {
    "CAPMOD": 2,
    "CGSL": 1e-10,
    "CGDL": 2e-10,
    "CKAPPA": 0.9,
    "DLC": 3e-8,
    "NOFF": 1.7,
    "VOFFCV": -0.06,
    "PBSW": 0.7,
}
TITLES = ["level1", "level2", "level3", "bsim3", "velsat", "charge-sheet", "level3+sp"]


def complete_card(title, polarity):
    card = typical_card(title, polarity, LD=5e-8, WD=1e-7)
    small_signal_values = EXTRAS | (BSIM3 if title == "bsim3" else {"FC": 0.3})
    return replace(
        card, small_signal_values=small_signal_values | ({} if card.model.find("TOX") else {"TOX": 1.2e-8})
    )


def ac_capacitance(card, size, m, celsius, biases, driven, sensed, junction=""):
    """For each (Vg, Vd, Vb): the charge into the `sensed` pins per volt on the `driven` one."""
    lines = [*definition_lines(card, size), f"{AS_SCORED} temp={celsius}"]
    for k, volts in enumerate(biases):
        lines += [
            f"v{p}{k} {p}{k} 0 {v} ac {int(p == driven)}" for p, v in zip("gdbs", (*volts, 0), strict=True)
        ]
        lines.append(f"{instance_line(card, str(k), f'd{k} g{k} s{k} b{k}', size, m)} {junction}")
    prints = [f"print imag({'+'.join(f'i(v{p}{k})' for p in sensed)})" for k in range(len(biases))]
    output = run_deck([*lines, ".control", "set numdgt=12", "ac lin 1 1k 1k", *prints, "quit", ".endc"])
    return np.abs(np.array(re.findall(r"^imag.* = (\S+)", output, re.M), dtype=float)) / (2e3 * np.pi)


def simulated_capacitance(card, curve):
    sign, zero = (1 if card.polarity == "n" else -1), 0 * curve.voltage
    common = card, (curve.w or 1e-6, curve.l or 1e-6), curve.m, curve.temperature
    if curve.kind == "junction":
        # The gate is held far off, and only the body's current is read, which the drain's junction alone
        # drives.
        biases = np.column_stack([zero - sign * 2, sign * curve.voltage, zero])
        sizes = f"ad={curve.area} pd={curve.perimeter}"
        return ac_capacitance(*common, biases, "d", "b", sizes)
    if curve.kind.endswith("ss"):
        driven, sensed = {"ciss": "gg", "coss": "dd", "crss": "dg"}[curve.kind]
        return ac_capacitance(*common, np.column_stack([zero, sign * curve.voltage, zero]), driven, sensed)
    biases = np.column_stack([curve.voltage, zero, zero])
    return ac_capacitance(*common, biases, "g", "ds" if curve.kind == "gate-channel" else "g")


def simulated_noise(card, size, m, celsius, vgs, vds):
    """Frequencies, and the density in the drain and at the gate."""
    lines = [
        *definition_lines(card, size),
        f"{AS_SCORED} temp={celsius}",
        f"vg g 0 {vgs} ac 1",
        f"vd d 0 {vds}",
    ]
    lines += [instance_line(card, "1", "d g 0 0", size, m), "h1 out 0 vd 1"]
    runs = ["noise v(out) vg dec 2 1 1meg", "setplot noise1", "print onoise_spectrum inoise_spectrum"]
    output = run_deck([*lines, ".control", "set numdgt=10", *runs, "quit", ".endc"])
    frequency, drain, gate = np.array(re.findall(r"^\d+\t(\S+)\t(\S+)\t(\S+)", output, re.M), dtype=float).T
    return frequency, drain**2, gate**2


def curve_of(kind, voltage, **sample):
    return Capacitance(source="test", kind=kind, voltage=voltage, farads=np.ones(len(voltage)), **sample)


@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize("title", TITLES)
def test_capacitances_equal_ngspices(title, polarity):
    card, sample = complete_card(title, polarity), {"w": SIZE[0], "l": SIZE[1], "m": 2, "temperature": 60}
    curves = [curve_of(kind, np.linspace(-2.45, 2.5, 23), **sample) for kind in ("gate", "gate-channel")]
    curves.append(curve_of("junction", np.linspace(-0.35, 4, 10), area=2e-8, perimeter=1e-2, **sample))
    for curve in curves:
        np.testing.assert_allclose(
            predicted(card, curve), simulated_capacitance(card, curve), rtol=0.01, err_msg=curve.kind
        )


@pytest.mark.parametrize("title", ["level1", "level3", "bsim3", "velsat"])
def test_the_operating_points_capacitances_equal_ngspices(title):
    card = complete_card(title, "n")
    card = replace(card, values={**card.values, **dict.fromkeys({"RS", "RD"} & card.values.keys(), 0.0)})
    biases = np.array([[2, 0.3, 0], [2, 3, -1], [1.2, 2, 0], [3, -0.5, -1]])
    point = operating_point(card, vgs=biases[:, 0], vds=biases[:, 1], vbs=biases[:, 2], w=SIZE[0], l=SIZE[1])
    for pin in "sdb":
        theirs = ac_capacitance(card, SIZE, 1, 27, biases, pin, "g")
        np.testing.assert_allclose(np.abs(point[f"cg{pin}"]), theirs, rtol=0.01)


@pytest.mark.parametrize("title", [*TITLES, "vdmos"])
def test_noise_equals_ngspices(title):
    card = complete_card(title, "n")
    if title == "vdmos":
        (card,) = parse_cards(".model dut vdmos vto=1 kp=0.5 rs=0.3 rd=1 lambda=0.02 kf=1e-22 af=1.2")
    for vgs, vds, m in ((1.3, 3.0, 1), (3.0, 2.5, 3), (2.5, 0.2, 1)):
        frequency, drain, gate = simulated_noise(card, SIZE, m, 60, vgs, vds)
        # In saturation, the gm of ngspice's Level 3 is a few per cent off the slope of its own current.
        for input_referred, theirs in ((False, drain), (True, gate))[
            : 1 if title == "level3" and vds > 1 else 2
        ]:
            spectrum = Spectrum(
                source="test", frequency=frequency, density=theirs, input_referred=input_referred,
                vgs=vgs, vds=vds, w=SIZE[0], l=SIZE[1], m=m, temperature=60,
            )  # fmt: skip
            np.testing.assert_allclose(predicted(card, spectrum), theirs, rtol=0.01)


@pytest.mark.parametrize("model", ["level3", "bsim3"])
def test_kf_and_af_come_back_from_simulated_spectra(write, model):
    data = read_data(sample_files("nmos"))
    dc = fit(data, model, fix={"TOX": 1.1e-8})
    truth = replace(dc.card, small_signal_values={**dc.card.small_signal_values, "KF": 3e-26, "AF": 1.3})
    rng, files = np.random.default_rng(0), []
    for vgs, heading in ((1.0, "Sid (A^2/Hz)"), (2.0, "Svg (V^2/Hz)"), (3.5, "en (nV/sqrt(Hz))")):
        frequency, drain, gate = simulated_noise(truth, data[0].size, 1, 27, vgs, 0.3)
        values = {"Si": drain, "Sv": gate, "en": 1e9 * np.sqrt(gate)}[heading[:2]] * rng.normal(
            1, 0.01, len(drain)
        )
        rows = "\n".join(f"{f},{value}" for f, value in zip(frequency, values, strict=True))
        files.append(
            write(
                f"# Simulated\n# Vgs = {vgs} V, Vds = 0.3 V\nFrequency (Hz),{heading}\n{rows}\n",
                f"n{vgs}.csv",
            )
        )
    result = fit([*data, *read_data(files)], model, fix={"TOX": 1.1e-8})
    assert result.parameters["AF"].value == pytest.approx(1.3, abs=0.01)
    assert result.parameters["KF"].value == pytest.approx(3e-26, rel=0.06)
    assert max(result.small_signal_errors) < 0.03
    assert fit([*data, *read_data(files[0])], model).parameters["AF"].status == "held"


def test_kf_is_converted_for_simulators_that_define_it_otherwise():
    result = fit(read_data(sample_files("nmos")), "level1", fix={"TOX": 1e-8, "KF": 1e-26})
    written = {
        d: float(re.search(r"kf=(\S+)", card_text(result, d), re.I)[1])
        for d in ("ngspice-39", "xyce", "ltspice", "hspice")
    }
    assert written["xyce"] == written["ngspice-39"] == 1e-26
    cox, (w, l) = OXIDE_PERMITTIVITY / 1e-8, result.devices[0].size
    density = 1e-26 / (cox * cox * w * l)
    assert written["ltspice"] / (cox * l * l) == pytest.approx(density)
    assert written["hspice"] / (cox * w * l) == pytest.approx(density)
    assert "NLEV=1" in card_text(result, "hspice")


def test_a_discrete_part_gets_its_capacitances_from_ciss_coss_and_crss(write):
    (truth,) = parse_cards(
        ".model dut vdmos vto=2 kp=1 cgs=400p cgdmax=600p cgdmin=20p a=0.7 cjo=500p vj=0.9 m=0.45"
    )
    volts = np.geomspace(0.1, 50, 25)
    columns = [
        1e12 * simulated_capacitance(truth, curve_of(kind, volts)) for kind in ("ciss", "coss", "crss")
    ]
    rows = "\n".join(",".join(map(str, row)) for row in zip(volts, *columns, strict=True))
    path = write(f"Vds (V),Ciss (pF),Coss (pF),Crss (pF)\n{rows}\n")
    result = fit(read_data([*sample_files("table-e4.1"), path]), "vdmos")
    assert result.card.small_signal_values == pytest.approx({**truth.small_signal_values}, rel=0.01)


def test_fc_is_fitted_where_a_junction_is_driven_forward(write):
    truth = replace(
        typical_card("level1", RS=0, RD=0), small_signal_values={"CJ": 1e-3, "MJ": 0.45, "PB": 0.9, "FC": 0.3}
    )
    curve = curve_of("junction", np.linspace(-0.6, 4, 47), area=1e-8, perimeter=0)
    rows = "\n".join(
        f"{-v},{c}" for v, c in zip(curve.voltage, simulated_capacitance(truth, curve), strict=True)
    )
    result = fit(
        read_data([*sample_files("nmos"), write(f"# Area = 10000 um2\nV,Cj (F)\n{rows}\n")]), "level1"
    )
    assert {
        name: result.card.small_signal_values[name] for name in truth.small_signal_values
    } == pytest.approx(truth.small_signal_values, rel=0.02)


@pytest.mark.parametrize(
    ("text", "sign", "gm", "gmb", "gds"),
    [
        ("nmos vto=0.7 kp=110u gamma=0.4 phi=0.7 lambda=0.04", 1, 105, 12.8, 2.0),
        ("pmos vto=-0.7 kp=50u gamma=0.57 phi=0.8 lambda=0.05", -1, 70.7, 12.0, 2.5),
    ],
)
def test_example_3_3_1_by_its_drain_current(text, sign, gm, gmb, gds):
    """The text drops 1 + LAMBDA Vds, which is put back here."""
    (card,) = parse_cards(f".model a {text}")
    factor = 1 + card.values["LAMBDA"] * 3
    point = operating_point(card, id=sign * 50e-6 * factor, vds=sign * 3, vbs=-sign * 2)
    found = [point["gm"] / factor, point["gmb"] / factor, point["gds"]]
    assert np.array(found) * 1e6 == pytest.approx([gm, gmb, gds], rel=5e-3)
    assert point["region"] == "saturation"
    with pytest.raises(InputError, match="no gate voltage gives"):
        operating_point(card, id=1e3, vds=sign * 3)


def test_ft_is_where_ngspices_current_gain_falls_to_one():
    (card,) = parse_cards(".model dut nmos vto=0.7 kp=1e-4 tox=1e-8 cgso=2e-10 cgdo=1e-11 lambda=0.03")
    point = operating_point(card, vgs=2, vds=3, w=SIZE[0], l=SIZE[1])
    lines = [
        *definition_lines(card, SIZE),
        "vg g 0 2 ac 1",
        "vd d 0 3",
        instance_line(card, "1", "d g 0 0", SIZE),
    ]
    output = run_deck(
        [
            *lines,
            ".control",
            f"ac lin 1 {point['ft']} {point['ft']}",
            "print mag(i(vd)/i(vg))",
            "quit",
            ".endc",
        ]
    )
    assert float(re.search(r"^mag.* = (\S+)", output, re.M)[1]) == pytest.approx(1, rel=1e-3)


@needs_shared
@pytest.mark.parametrize(("model", "kind"), [("level3", "nmos"), ("bsim3", "nmos"), ("bsim3", "nmosHV")])
def test_the_ihp_capacitances_complete_a_card(model, kind):
    iv = device_files("ihp_nmos_hv" if "HV" in kind else "ihp_nmos_lv", 10, 10)
    result = fit(read_data([*iv, *(MEASURED / "ihp_cv").glob(f"SG13_{kind}~*")]), model)
    diodes = [curve for curve in result.small_signal if curve.kind == "junction"]
    direct = np.linalg.solve(
        [[c.area, c.perimeter] for c in diodes], [np.interp(0, c.voltage, c.farads) for c in diodes]
    )
    assert result.parameters["CJ"].value == pytest.approx(direct[0], rel=0.05)
    assert result.card.values["TOX"] == pytest.approx(7.6e-9 if "HV" in kind else 2.7e-9, rel=0.08)
    assert ("no-capacitance" in {notice.code for notice in result.warnings}) == ("HV" in kind)
    (exported,) = parse_cards(card_text(result))
    for curve, error in zip(result.small_signal, result.small_signal_errors, strict=True):
        assert curve.kind != "junction" or error < 0.01
        if curve.is_usable:
            np.testing.assert_allclose(
                predicted(result.card, curve), simulated_capacitance(exported, curve), rtol=0.01
            )


@needs_shared
@pytest.mark.parametrize(
    ("folder", "size", "name"), [("sky130_nmos_5v", (25, 25), "*nfet*"), ("sky130_pmos_5v", (7, 8), "*pfet*")]
)
def test_a_sky130_capacitor_gives_the_oxide_the_doping_and_the_flat_band(folder, size, name):
    result = fit(read_data([*device_files(folder, *size), *(MEASURED / "sky130_cv").glob(name)]), "level1")
    # The process is published with an electrical oxide of 11.6 nm.
    assert result.card.values["TOX"] == pytest.approx(11.6e-9, rel=0.04)
    assert 3e16 < result.gate_figures["NSUB"] < 1e18
    assert abs(result.gate_figures["VFB"]) < 1.3


@pytest.mark.parametrize("gap", ["", "NaN", "n/a"])
def test_a_c_v_table_may_begin_with_a_missing_reading(write, gap):
    (curve,) = read_data(write(f"# Area = 100 um2\nV (V),Cj (pF)\n0,{gap}\n-1,8\n-2,7\n-3,6\n"))
    assert curve.farads.tolist() == [8e-12, 7e-12, 6e-12]
    assert [notice.code for notice in curve.warnings] == ["rows-left-out"]

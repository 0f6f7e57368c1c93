"""What the plots hold, apart from any window."""

import csv
import io
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from model_core import Curve, Device
from model_core.data.small_signal import Capacitance, Spectrum
from model_core.fitting.setup.starting import setup_from_data
from model_core.models import MODELS, get_model
from model_core.plots.catalogue import device_kinds, shared_kinds
from model_core.plots.description import Axis, Series, Style
from model_core.plots.drawing.svg import svg_text
from model_core.plots.drawing.table import csv_text
from model_core.plots.drawing.ticks import scale_of
from model_core.plots.drawing.viewport import MOST_MARKERS, Viewport
from model_core.plots.influence import influence_of
from model_core.plots.looks import DARK, LIGHT
from model_core.plots.points import describe_point, with_included
from model_core.plots.scene import Overlay, ghost_overlays, model_series, scene_of
from tests.support.cards import card_with, typical_card
from tests.support.swept import from_card, in_ngspice, sample, swept_device

TRANSFERS, OUTPUTS = [(0.1, 0), (3, 0)], [(1.5, 0), (3, 0)]
SQUARE_LAW = {"VTO": 0.7, "KP": 1e-4, "LAMBDA": 0.05}


def scene(key, device, card, devices=(), curves=()):
    plot = (device_kinds(device, card) | shared_kinds(devices, curves))[key].build()
    return scene_of(plot, model_series([plot], card, device)[0], Overlay())


def pairs(drawn):
    lines = {series.curve: series for series in drawn.series if series.mark == "line"}
    return [(series, lines[series.curve]) for series in drawn.series if series.mark == "points"]


@pytest.fixture(scope="module", params=["n", "p"])
def square_law(request):
    text = f".model dut {request.param}mos level=1 vto={'-' * (request.param == 'p')}0.7 kp=100u lambda=0.05"
    device = in_ngspice(text, TRANSFERS, OUTPUTS, polarity=request.param)
    return device, card_with("level1", request.param, SQUARE_LAW)


@pytest.mark.parametrize("key", ["output", "transfer", "log-transfer", "root", "gm", "gds"])
def test_the_lines_pass_through_the_points_that_ngspice_gave(square_law, key):
    found = pairs(scene(key, *square_law))
    assert len(found) == 2
    for points, line in found:
        order = line.x.argsort()
        miss = np.abs(np.interp(points.x, line.x[order], line.y[order]) / points.y[points.y != 0].mean())
        miss -= np.abs(points.y / points.y[points.y != 0].mean())
        # Beside a kink, a slope from readings cannot be exact.
        assert np.quantile(np.abs(miss), 0.8) < 2e-3


def test_gm_over_id_of_a_square_law_is_two_over_the_overdrive(square_law):
    drawn = scene("gm-id", *square_law)
    assert "smoothed" in drawn.plot.remark
    for series in pairs(drawn)[1]:
        on = series.x > 1e-4
        overdrive = np.sqrt(2 * series.x[on] / (1e-3 * 1.15))
        assert series.y[on] == pytest.approx(2 / overdrive, rel=5e-3)


def test_residuals_and_the_map_show_a_gain_that_is_five_per_cent_high(square_law):
    device, card = square_law
    high = replace(card, values={**card.values, "KP": 1.05e-4})
    residuals = scene("residuals", device, high).series
    assert {series.curve for series in residuals} >= {"linear", "saturation"}
    assert np.concatenate([series.y for series in residuals]) == pytest.approx(5, abs=0.01)
    cells = [series for series in scene("error-map", device, high).series if series.mark == "cells"]
    assert {series.role for series in cells} == {"error 3 to 10 %"}


@pytest.mark.parametrize("title", [*MODELS, "level3+sp"])
def test_every_plot_of_every_model_can_be_drawn(title):
    device = sample("pmos")
    card = setup_from_data([device], get_model(*title.split("+"))).card
    plots = [kind.build() for kind in device_kinds(device, card).values()]
    for plot, model in zip(plots, model_series(plots, card, device), strict=True):
        assert any(np.isfinite(series.y).any() for series in model), plot.title
        svg = svg_text([scene_of(plot, model, Overlay())])
        assert ElementTree.fromstring(svg) and "nan" not in svg and "inf" not in svg


@pytest.mark.parametrize("biases", [([1.0], [1.0]), ([0.0, 0.0], [0.0, 0.0]), ([1.0, 2, 3], [0.5, 2, 1])])
def test_a_few_scattered_points_still_make_every_plot(biases):
    vgs, vds = map(np.array, biases)
    device = Device("few", "n", (Curve(vgs, vds, 0 * vgs, 1e-4 * vds, ib=0 * vgs),))
    card = typical_card("level3+sp")
    for key in device_kinds(device, card):
        drawn = scene(key, device, card)
        assert drawn.x_limits[0] < drawn.x_limits[1] and drawn.y_limits[0] < drawn.y_limits[1]
        assert "nan" not in svg_text([drawn])


def test_drift_and_diffusion_add_up_to_the_current():
    card, device = typical_card("charge-sheet", LAMBDA=0, RS=0, RD=0), sample()
    drift, diffusion, total = (
        next(series.y for series in scene(key, device, card).series if series.mark == "line")
        for key in ("inside:Drift (A)", "inside:Diffusion (A)", "transfer")
    )
    assert drift + diffusion == pytest.approx(total, rel=1e-6, abs=1e-13)


def test_substrate_current_makes_a_bell_and_a_line_whose_slope_is_a2():
    card = typical_card("level3+sp", RS=0, RD=0)
    device = from_card(card, [(4, 0), (5, 0)], supply=5)
    curves = (replace(c, ib=card.evaluate(c.vgs, c.vds, w=10e-6, l=1e-6).ib) for c in device.curves)
    device = replace(device, curves=tuple(curves))
    bell = pairs(scene("ib-vgs", device, card))[-1][1]
    assert 0 < bell.y.argmax() < len(bell.y) - 1
    points, _ = pairs(scene("ib-ratio", device, card))[0]
    assert np.polyfit(points.x, np.log(points.y), 1) == pytest.approx([-22, np.log(1.5)], rel=1e-3)


def test_trends_lay_the_model_over_ngspice_across_lengths_and_temperatures():
    text = ".model dut nmos level=1 vto=0.7 kp=100u lambda=0.05"
    devices = [
        in_ngspice(text, TRANSFERS, l=l, temperature=t) for l, t in ((1e-6, 27), (4e-6, 27), (1e-6, 125))
    ]
    card = card_with("level1", "n", SQUARE_LAW)
    keys = shared_kinds(devices, ())
    assert keys.pop("size-map") and set(keys) == {
        f"{f}-{c}" for f in ("vth", "ion", "idlin") for c in ("l", "temperature")
    }
    for key in keys:
        ((points, line),) = pairs(scene(key, devices[0], card, devices))
        assert line.y[[0, -1]] == pytest.approx(points.y, rel=1e-3)
    ((_, line),) = pairs(scene("ion-l", devices[0], card, devices))
    assert len(line.x) > 10 and line.y * line.x == pytest.approx(line.y[0] * 1e-6)


def test_capacitance_and_noise_lie_under_the_textbook_laws():
    card = replace(
        typical_card("level1"), small_signal_values={"CJ": 1e-3, "MJ": 0.5, "PB": 0.8, "KF": 1e-26}
    )
    volts, hertz = np.linspace(3, 0, 7), np.array([1.0, 10.0])
    law = 1e-12 / np.sqrt(1 + volts / 0.8)
    curves = (
        Capacitance(source="cj.csv", kind="junction", voltage=volts, farads=law, area=1e-9),
        Spectrum(source="n.csv", frequency=hertz, density=1e-18 / hertz, input_referred=False, vds=2, vgs=2),
    )
    ((_, line),) = pairs(scene("cv-junction", sample(), card, curves=curves))
    assert line.y == pytest.approx(law[::-1], rel=1e-6, abs=0)
    ((_, line),) = pairs(scene("noise", sample(), card, curves=curves))
    assert line.y[0] / line.y[1] == pytest.approx(10, rel=0.01)


def test_points_that_are_left_out_stay_visible_under_their_cause():
    card = card_with("level1", "n", SQUARE_LAW)
    device = swept_device(lambda *b: np.minimum(card.evaluate(*b, w=1e-5, l=1e-6).id, 2e-3), (), OUTPUTS)
    device = replace(device, curves=tuple(replace(c, id_limit=2e-3) for c in device.curves)).with_excluded(
        [5]
    )
    drawn = scene("output", device, card)
    rows = {series.role: series.rows for series in drawn.series if series.mark == "left-out"}
    assert rows["Excluded by you"].tolist() == [5]
    assert len(rows["At compliance"]) and (device.points.id[rows["At compliance"]] > 1.97e-3).all()
    assert sum(len(series.x) for series in drawn.series if series.is_markers) == len(device.points)
    assert {"Excluded by you", "At compliance"} <= {key.text for key in drawn.legend[-1].keys}
    assert "at compliance" in describe_point(device, rows["At compliance"][0], card)


def test_including_a_wide_box_does_not_bring_the_noise_in():
    device = sample()
    every, noise = np.arange(len(device.points)), np.flatnonzero(device.flags["noise-floor"])
    assert not with_included(device.with_excluded(every[:500]), every).counted[noise].any()
    assert with_included(device.with_excluded(every[:500]), every).counted[device.counted].all()
    assert with_included(device, noise[:2]).counted[noise[:2]].all()


def test_a_parameter_acts_where_the_physics_says():
    device = sample()
    setup = setup_from_data([device], get_model("level1"))
    influence = influence_of(setup, "GAMMA", [device])
    low, high = (card.evaluate(2, 2, [0, -2]).id for card in influence[1:])
    assert low[0] == pytest.approx(high[0]) and low[1] > 1.02 * high[1]
    assert influence.label.startswith("GAMMA from ")
    assert "no effect" in influence_of(setup, "TOX", [device]).label
    assert influence_of(setup, "", [device]) is None


@pytest.mark.parametrize(
    ("axis", "limits", "label", "texts"),
    [
        (Axis("Id", "A"), (0, 4.2e-4), "Id (µA)", ["0", "100", "200", "300", "400"]),
        (Axis("Vds", "V"), (-0.61, 0.01), "Vds (V)", ["−0.6", "−0.4", "−0.2", "0"]),
        (Axis("Id", "A", logarithmic=True), (-12.5, -2), "Id (A)", ["1p", "1n", "1µ", "1m"]),
        (Axis("S", "A²/Hz", logarithmic=True), (-21.2, -18.9), "S (A²/Hz)", None),
    ],
)
def test_axes_have_round_numbers_and_prefixes(axis, limits, label, texts):
    scale = scale_of(axis, limits, 5)
    assert scale.label == label
    assert [text for _, text in scale.ticks] == texts if texts else scale.ticks[0] == (-21, "10⁻²¹")


def test_lines_are_cut_at_the_frame_and_at_gaps():
    view = Viewport(Axis("x"), Axis("y", inverted=True), (0, 10), (0, 10), 10, 10)
    line = Series(np.arange(7.0), np.array([0, 20, 0, np.nan, 5, 5, 1e300]), "line", Style())
    runs = [run.tolist() for run in view.runs(line)]
    assert runs == [[[0, 0], [0.5, 10]], [[1.5, 10], [2, 0]], [[4, 5], [5, 5], [5, 10]]]


def test_thinning_keeps_a_lone_outlier_and_a_box_still_selects_every_point():
    x = np.linspace(0, 1, 200_000)
    many = Series(x, x, "points", Style(), rows=np.arange(len(x)))
    lone = Series(x[:3], 1 - x[:3], "left-out", Style())
    view = Viewport(Axis("x"), Axis("y"), (0, 1), (0, 1), 100, 100)
    crowd, outliers = view.spots([many, lone])
    assert len(crowd.x) <= MOST_MARKERS and len(outliers.x) == 3
    assert len(view.rows_within([many], (0, 50), (0, 100))) == 100_000


def test_a_name_stays_text_in_a_drawing_and_in_a_spreadsheet(square_law):
    device, card = square_law
    plot, name = device_kinds(device, card)["output"].build(), "=1+1<b>&\x00"
    drawn = scene_of(plot, (), ghost_overlays([plot], device, name, card, 0)[0])
    assert "=1+1<b>&\\x00" in ElementTree.fromstring(svg_text([drawn])).itertext()
    rows = list(csv.DictReader(io.StringIO(csv_text([drawn]))))
    assert rows[-1]["kind"].startswith("'=1+1")
    measured = {float(row["y"]) for row in rows if row["kind"] == "measured"}
    assert measured <= set(device.points.id) and len(measured) > 100


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_colours_have_the_contrast_that_wcag_asks_of_graphics_and_of_text(theme):
    def luminance(colour):
        c = np.array(list(bytes.fromhex(colour[1:]))) / 255
        return (
            np.where(c <= 0.04045, c / 12.92, ((c + 0.055) / 1.055) ** 2.4) @ [0.2126, 0.7152, 0.0722] + 0.05
        )

    def contrast(colour):
        return np.exp(abs(np.log(luminance(colour) / luminance(theme.ground))))

    assert not [c for c in (*theme.curves, *theme.overlays, *theme.ramp, theme.alert) if contrast(c) < 3]
    assert min(contrast(theme.ink), contrast(theme.muted)) >= 4.5

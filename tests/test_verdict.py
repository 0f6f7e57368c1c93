"""The verdict and the ranking of warnings, on cards that are wrong in one known way each."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from extractor_app.cli.output import print_json
from model_core import FitResult, Notice, card_text, fit, read_devices, sample_files
from model_core.assessment.measures import DeviceErrors
from model_core.assessment.notices import LEVELS, level_of
from model_core.assessment.sanity import located_faults
from model_core.assessment.verdict import Assessment
from model_core.data.small_signal import Capacitance
from model_core.fitting.setup.starting import setup_from_card
from model_core.measurements import predicted
from model_core.project.codec import Decoder, Encoder
from model_core.spice.reading.cards import parse_cards
from tests.support.cards import typical_card
from tests.support.families import write_csv
from tests.support.measured import device_files, needs_shared
from tests.support.swept import from_card, swept_device

TRANSFERS, OUTPUTS = [(0.1, 0), (3, 0)], [(1.5, 0), (2, 0), (3, 0)]
TRUE_CARD = typical_card("velsat")


def measured(card=TRUE_CARD, **facts):
    return from_card(card, TRANSFERS, OUTPUTS, **facts)


def scored(card, devices, **more):
    return FitResult(setup_from_card(card, devices), tuple(devices), {}, **{"progress": "converged"} | more)


def scaled(factor, **facts):
    """The true card's device, with its current times `factor(vgs, vds)`."""

    def current(vgs, vds, vbs):
        return factor(vgs, vds) * TRUE_CARD.evaluate(vgs, vds, vbs, w=10e-6, l=1e-6).id

    return swept_device(current, TRANSFERS, OUTPUTS, **facts)


def warning(result, code):
    (found,) = (notice for notice in result.warnings if notice.code == code)
    return found


def misses(result):
    return {notice.code for notice in result.warnings if notice.code.endswith("-miss")}


def test_the_true_card_is_good_for_everything_at_its_sizes():
    devices = [measured(name="a"), measured(name="b", l=2e-6, temperature=85)]
    verdict = scored(TRUE_CARD, devices).verdict
    assert (verdict.level, verdict.uses, verdict.needs_question) == (
        "good",
        ("switching", "analog", "leakage"),
        False,
    )
    assert "W 10 µm, L 1 to 2 µm and 27 to 85 °C" in verdict.text


@pytest.mark.parametrize(
    ("error", "level", "asks"),
    [(0.04, "good", False), (0.07, "usable", False), (0.11, "poor", True), (0.84, "poor", True)],
)
def test_the_level_follows_the_on_error(error, level, asks):
    result = scored(TRUE_CARD, [scaled(lambda *_: 1 / (1 + error))])
    assert result.errors[0].on_error == pytest.approx(error)
    assert (result.verdict.level, result.verdict.needs_question) == (level, asks)
    assert ("xport" in result.verdict.next_step) == (level == "good")


def test_one_bad_device_among_many_is_named_and_forbids_good():
    devices = [measured(name=f"d{k}", l=(k + 2) * 1e-6) for k in range(11)] + [
        scaled(lambda *_: 0.6, name="d")
    ]
    result = scored(TRUE_CARD, devices)
    verdict = result.verdict
    assert (verdict.level, verdict.worst, verdict.needs_question) == ("usable", 11, True)
    assert verdict.next_step.startswith("Look at d,") and warning(result, "poor-fit").devices == (11,)


def test_a_card_that_is_not_finite_is_poor_and_still_gives_json(capsys):
    result = scored(TRUE_CARD, [measured()])
    vars(result.assessment)["errors"] = (DeviceErrors("dut", math.nan, math.inf),)
    assert (result.verdict.level, result.verdict.needs_question, result.verdict.uses) == ("poor", True, ())
    assert result.warnings[0].code == "not-finite"
    print_json({"errors": [(math.nan, np.float64("inf"), 1.0)]})
    assert json.loads(capsys.readouterr().out) == {"errors": [[None, None, 1.0]]}


def test_a_miss_in_gds_alone_is_a_warning_that_points_at_saturation():
    flat = typical_card("level1", LAMBDA=0.004, RS=0, RD=0)
    result = scored(typical_card("level1", LAMBDA=0.012, RS=0, RD=0), [device := measured(flat)])
    notice = warning(result, "gds-miss")
    assert result.errors[0].on_error < 0.02 and misses(result) == {"gds-miss"}
    assert (notice.level, notice.plot, result.verdict.level) == ("problem", "gds", "usable")
    assert "analog" not in result.verdict.uses and "gds" in result.verdict.next_step
    points = device.points.take(np.flatnonzero(result.points_of(notice, 0)))
    assert len(points) > 50 and (points.vds > points.vgs - 0.7 - 0.1).all()


def test_a_miss_in_threshold_is_given_in_volts():
    device = measured()
    assert "threshold-miss" not in misses(scored(typical_card("velsat", VTO=0.72), [device]))
    result = scored(typical_card("velsat", VTO=0.75), [device])
    notice = warning(result, "threshold-miss")
    assert float(notice.message.split()[-2]) == pytest.approx(50, abs=3)
    assert np.abs(device.points.vgs[result.points_of(notice, 0)] - 0.7).max() < 0.4


def test_leakage_that_the_card_lacks_is_a_warning_though_the_log_error_is_nil():
    def leaky(vgs, vds, vbs):
        return TRUE_CARD.evaluate(vgs, vds, vbs, w=10e-6, l=1e-6).id + 1e-9 * vds

    result = scored(TRUE_CARD, [swept_device(leaky, [(1, 0), (3, 0)], OUTPUTS, steps=121)])
    assert result.errors[0].log_error < 0.01 and result.errors[0].off_error > 1
    assert misses(result) == {"off-miss"} and "not fit for leakage" in result.verdict.text


def test_a_ripple_in_gm_is_a_warning():
    result = scored(TRUE_CARD, [scaled(lambda vgs, _: 1 + 0.02 * np.sin(14 * vgs))])
    assert result.errors[0].on_error < 0.02 and "gm-miss" in misses(result)


def test_what_the_data_does_not_show_is_untested_and_is_the_next_step():
    verdict = scored(TRUE_CARD, [from_card(TRUE_CARD, TRANSFERS)]).verdict
    assert "untested for analog" in verdict.fit_for and verdict.next_step.startswith("Add output curves")


def test_a_card_with_an_unknown_value_is_not_called_fit_for_switching():
    verdict = scored(
        TRUE_CARD, [measured()], notices=(Notice("unknown-value", "Rds(on) is unknown"),)
    ).verdict
    assert verdict.level == "usable" and "untested for switching" in verdict.fit_for


def test_a_cold_devices_verdict_says_at_which_temperature_to_simulate():
    card = replace(TRUE_CARD, effective_temperature=-170.0)
    verdict = scored(card, [measured(card, temperature=-269)]).verdict
    assert "-269 °C (simulate at no less than -170 °C)" in verdict.fit_for


def test_five_points_cannot_make_a_good_card():
    result = fit(read_devices(sample_files("table-e4.1")), "level1")
    assert result.errors[0].on_error < 0.02 and result.verdict.level == "usable"
    assert warning(result, "few-points").level == "advice"


def test_the_same_note_on_thirty_devices_is_one():
    result = scored(TRUE_CARD, [measured(name=f"d{k}", w=(k + 1) * 1e-6) for k in range(30)])
    notice = warning(result, "noise-floor")
    assert (notice.level, len(notice.devices), len(notice.details)) == ("note", 30, 30)
    assert "likewise on 29 other devices" in notice.message
    assert "Devices: 30, at W 1 to 30 um" in card_text(result) and len(comments_of(card_text(result))) < 1200


def test_notices_are_ranked_and_linked_by_their_data_alone():
    told = (
        Notice("held", "PHI held: why"),
        Notice("from-the-future", "KP is odd on d1", device_names=("d10",), parameters=("VTO",)),
        Notice("check-failed", "no"),
    )
    result = scored(TRUE_CARD, [measured(name="d1"), measured(name="d10", w=2e-6)], notices=told)
    levels = [LEVELS.index(notice.level) for notice in result.warnings]
    assert levels == sorted(levels) and set(told) <= set(result.warnings)
    new = warning(result, "from-the-future")
    assert (new.level, new.parameters, new.devices, level_of("held")) == ("advice", ("VTO",), (1,), "note")
    assert result.verdict.level == "poor"


def test_a_doubtful_value_names_its_parameters():
    (card,) = parse_cards(".model dut nmos level=8 vth0=0.7 k1=0.5 k2=0 eta0=-0.1 rdsw=100 prt=-1800")
    doubts = [n for n in Assessment(card, (measured(),)).warnings if n.code == "implausible-value"]
    assert [notice.parameters for notice in doubts] == [("ETA0",), ("RDSW", "PRT")]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("", set()),
        ("ub=2e-16", {"negative-gm"}),
        ("nfactor=0 cdsc=0 cit=-1e-3", {"gm-id-limit"}),
        ("pclm=-1", {"negative-gm", "negative-gds"}),
    ],
)
def test_a_fit_is_shown_the_faults_that_are_warned_of(values, expected):
    (card,) = parse_cards(f".model dut nmos level=8 vth0=0.7 k1=0.5 k2=0 {values}")
    devices = measured(name="a"), measured(name="b", l=2e-6, temperature=85)
    codes = {"negative-gm", "negative-gds", "gm-id-limit"}
    warned = codes & {notice.code for notice in Assessment(card, devices).warnings}
    assert {fault.code for _, fault in located_faults(card, devices)} == warned == expected


def test_a_project_keeps_what_its_notices_are_about_even_if_it_stored_only_their_text():
    devices = [measured(name="d1"), scaled(lambda *_: 0.3, name="d10")]
    odd = Notice("odd-device", "d10: left out of the fit", device_names=("d10",))
    loose = Notice("trade-off", "the data hardly fixes KP against VTO", parameters=("KP", "VTO"))
    encoder = Encoder()
    root = encoder.encode(scored(TRUE_CARD, devices, notices=(odd, loose)))
    for stored in (("code", "message", "device_names", "parameters"), ("code", "message")):
        record = encoder.objects[root["object"]]
        record["notices"] = [{name: notice[name] for name in stored} for notice in record["notices"]]
        result = Decoder(encoder.objects, bytes(encoder.arrays), {}).decode(root, FitResult)
        assert result.odd_devices == {1} and result.verdict.level == "usable"
        assert warning(result, "trade-off").parameters == ("KP", "VTO")


def gate_curve(card, factor=1.0):
    """The gate capacitance that the card predicts, times `factor`."""
    volts = np.linspace(-3, 3, 61)
    curve = Capacitance(source="cv.csv", kind="gate", voltage=volts, farads=np.ones(61), w=10e-6, l=10e-6)
    return replace(curve, farads=factor * predicted(card, curve))


@pytest.mark.parametrize(("factor", "level"), [(1.0, "usable"), (1.1, "usable"), (2.0, "poor")])
def test_without_currents_no_use_is_claimed_and_no_card_is_good(factor, level):
    card = typical_card("level3")
    result = replace(scored(card, [measured()]), devices=(), small_signal=(gate_curve(card, factor),))
    verdict = result.verdict
    assert result.errors == () and result.small_signal_errors == pytest.approx([1 - 1 / factor])
    assert (verdict.level, verdict.uses, verdict.needs_question) == (level, (), level == "poor")
    assert "the currents are untested" in verdict.summary and verdict.next_step.startswith("Add I-V curves")
    assert misses(result) == ({"capacitance-miss"} if level == "poor" else set())
    assert "few-points" not in {notice.code for notice in result.warnings}


def test_a_card_that_nothing_tests_is_poor():
    assert Assessment(TRUE_CARD, ()).verdict.level == "poor"


def test_hand_set_values_are_told_to_fit():
    result = scored(typical_card("velsat", KP=2e-4), [measured()], progress="unfitted")
    assert (result.verdict.level, result.verdict.next_step) == ("poor", "Fit the card to this data.")


def test_a_cross_validated_error_stands_beside_the_fitted_one():
    result = scored(TRUE_CARD, [measured(name="a"), measured(name="b", l=2e-6)])
    result = replace(result, cross_validated=(DeviceErrors("b", 0.071, 0.02),))
    assert "left out of the fit, the median is 7.1 %" in result.verdict.text
    assert "on error 7.10 %" in card_text(result) and result.verdict.level == "good"
    overfitted = replace(result, cross_validated=(DeviceErrors("b", 0.3, 0.02),))
    assert (overfitted.verdict.level, overfitted.warnings[0].code) == ("usable", "prediction-miss")


def comments_of(card):
    return " ".join(" ".join(line[1:] for line in card.splitlines() if line.startswith("*")).split())


def test_the_verdict_is_the_same_in_the_text_the_json_the_card_and_the_score(cli, tmp_path):
    files, card = sample_files("nmos"), tmp_path / "n.lib"
    document = json.loads(cli("fit", *files, "--model", "level3", "--json", "--card", card).out)
    verdict = document["verdict"]
    assert verdict["level"] == "good" and {each["level"] for each in document["warnings"]} <= set(LEVELS)
    assert verdict["text"].replace("µ", "u").replace("°", "") in comments_of(card.read_text())
    assert "held" not in card.read_text()
    score = cli("score", *files, "--card", card)
    assert f"Verdict: {verdict['text']}" in score.out
    assert json.loads(cli("score", *files, "--card", card, "--json").out)["verdict"] == verdict


def test_notes_are_counted_unless_verbose(cli):
    quiet, verbose = (
        cli("fit", *sample_files("nmos"), "--model", "level3", *more) for more in ((), ["--verbose"])
    )
    assert "Verdict: Good." in quiet.out and "[held]" not in quiet.err and "--verbose shows" in quiet.err
    assert "[held]" in verbose.err and "--verbose shows" not in verbose.err


def test_a_good_fit_prints_five_lines_at_most_however_much_was_assumed(cli, tmp_path):
    device = measured()
    for k, curve in enumerate(device.curves):
        write_csv(tmp_path / f"{k}.csv", (curve.vgs, curve.vds, curve.vbs), curve.id)
    bounds = [
        flag
        for bound in ("KP=:1.1m", "LAMBDA=:0.03", "THETA=0.12:", "N=1.45:")
        for flag in ("--bound", bound)
    ]
    run = cli("fit", *tmp_path.iterdir(), "--model", "velsat", *bounds)
    assert "Verdict: Good." in run.out and len(run.err.splitlines()) == 5
    assert "[temperature-assumed]" in run.err and "more warning" in run.err
    assert "27 C is assumed" in comments_of(run.out)


@needs_shared
def test_a_good_fit_of_measured_silicon_prints_five_lines_at_most(cli):
    run = cli("fit", *device_files("sky130_nmos_5v", 1, 2), "--model", "bsim3", "--fix", "TOX=11.6n")
    assert "Verdict: Good." in run.out and len(run.err.splitlines()) <= 5

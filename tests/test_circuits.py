"""Every model's card at work: in an amplifier, a ring oscillator and, if it has three pins, a switch."""

import re

import pytest

from model_core.models import MODELS
from model_core.spice.writing.cards import definition_lines, instance_line
from tests.support.cards import full_card, typical_card
from tests.support.ngspice import EVERY_NGSPICE, in_every_ngspice, run_deck

TITLES = [*MODELS, "level2+sp", "level3+sp", "taylor+vdsat"]
SUPPLY = 3.3


def ngspice_for(title, turn):
    """The models take turns with the versions and modes, since a slow one takes seconds in each."""
    return EVERY_NGSPICE[(TITLES.index(title) + turn) % len(EVERY_NGSPICE)]


def pair_of(title, make_card):
    """A part without a size has the gain of W/L = 10."""
    changes = {} if MODELS[title.split("+")[0]].sized else {"KP": 1.2e-3}
    return [make_card(title, polarity, name=f"{polarity}ch", **changes) for polarity in "np"]


def transistor(card, name, pins, multiplier=1):
    return instance_line(card, name, pins, (10e-6, 1e-6), multiplier)


def measured(cards, circuit, commands, ngspice):
    definitions = [line for card in cards for line in definition_lines(card, (1e-5, 1e-6), ngspice.dialect)]
    output = run_deck([*definitions, *circuit, ".control", *commands, "quit", ".endc"], ngspice=ngspice)
    return {name: float(value) for name, value in re.findall(r"^(\w+)\s+=\s+(\S+)", output, re.M)}


@pytest.mark.parametrize("title", TITLES)
def test_a_two_stage_amplifier_follows_a_step(title):
    # As after a fit of currents alone, the cards may have no capacitance to steady the inner nodes.
    n, p = cards = pair_of(title, typical_card)
    circuit = [
        "vdd v 0 5",
        "ib v bias 50u",
        "vin in 0 dc 2.5 pulse(2.5 3 100n 10n 10n 1u 2u)",
        transistor(n, "1", "bias bias 0 0"),
        transistor(n, "2", "tail bias 0 0"),
        transistor(n, "3", "a out tail 0"),
        transistor(n, "4", "b in tail 0"),
        transistor(p, "5", "a a v v", 2),
        transistor(p, "6", "b a v v", 2),
        transistor(p, "7", "out b v v", 4),
        transistor(n, "8", "out bias 0 0"),
        "cc b out 2p",
        "cl out 0 2p",
    ]
    commands = [
        "tran 10n 0.5u",
        "meas tran before find v(out) at=90n",
        "meas tran after find v(out) at=0.49u",
    ]
    found = measured(cards, circuit, commands, ngspice_for(title, 0))
    assert found == pytest.approx({"before": 2.5, "after": 3.0}, abs=0.01)


@pytest.mark.parametrize("title", TITLES)
def test_a_ring_oscillates_from_rail_to_rail(title):
    n, p = cards = pair_of(title, full_card)
    load, stages = 2e-12, 3
    weakest = min(abs(card.evaluate(v, v, w=10e-6, l=1e-6).id) for card, v in ((n, SUPPLY), (p, -SUPPLY)))
    # A discrete part's own capacitance is as large as the load.
    own = sum(card.small_signal_values.get(name, 0) for card in cards for name in ("CGS", "CGDMAX", "CJO"))
    # Each stage moves its load across half the supply, twice in a period.
    least_period = float(stages * (load + own) * SUPPLY / weakest)
    circuit = [f"vdd v 0 {SUPPLY}", ".ic v(r1)=0"]
    for k in range(1, stages + 1):
        pins = f"r{k % stages + 1} r{k}"
        circuit += [transistor(n, f"n{k}", f"{pins} 0 0"), transistor(p, f"p{k}", f"{pins} v v")]
        circuit.append(f"c{k} r{k} 0 {load}")
    edge = f"v(r1) val={SUPPLY / 2} rise="
    commands = [
        f"tran {least_period / 10} {8 * least_period}",
        f"meas tran period trig {edge}1 targ {edge}2",
        f"meas tran swing pp v(r1) from={4 * least_period}",
    ]
    found = measured(cards, circuit, commands, ngspice_for(title, 1))
    assert 0.7 < found["period"] / least_period < 5
    assert found["swing"] > 0.7 * SUPPLY


@in_every_ngspice
@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize("title", [name for name, model in MODELS.items() if model.three_terminal])
def test_a_discrete_part_switches_an_inductor(title, polarity, ngspice):
    card, sign = pair_of(title, full_card)["np".index(polarity)], 1 if polarity == "n" else -1
    circuit = [
        f"vdd v 0 {sign * 12}",
        f"vin in 0 pulse(0 {sign * 10} 1u 10n 10n 10u 40u)",
        "rg in g 100",
        "rload v x 10k",
        "lload x d 10m",
        "dfree d v clamp" if sign > 0 else "dfree v d clamp",
        ".model clamp d cjo=1p",
        transistor(card, "1", "d g 0 0"),
    ]
    times = {"on": 10.5e-6, "freewheeling": 11.5e-6, "off": 29e-6}
    commands = ["tran 50n 30u", *(f"meas tran v{name} find v(d) at={t}" for name, t in times.items())]
    volts = {name: sign * v for name, v in measured([card], circuit, commands, ngspice).items()}
    on_current = card.evaluate(sign * 10, sign * volts["von"], w=10e-6, l=1e-6).id
    assert sign * on_current == pytest.approx((12 - volts["von"]) / 1e4, rel=0.01)
    assert 12.4 < volts["vfreewheeling"] < 12.9
    assert volts["voff"] == pytest.approx(12, abs=0.3)

"""A deck that tries a library: each model's on current, and a ring oscillator if there is a CMOS pair."""

from collections.abc import Sequence

from model_core.data.device import sign_of
from model_core.modelling.card import Card
from model_core.spice.writing.cards import instance_line
from model_core.spice.writing.dialects import Dialect

DECK_TITLE = "* Test deck written by fetfit"
STAGES = 5
# Generous figures for a gate's and a drain's own capacitance, so that the load outweighs both.
_FARADS_PER_AREA, _FARADS_PER_WIDTH = 0.03, 4e-9
_STEPS = 800
# In estimated periods; enough for three cycles of a slow corner.
_DURATION = 12
_WEAKEST_DRIVE = 1e-9

_NO_RING = "* No ring oscillator: no NMOS and PMOS here are suited to one."

Supplied = tuple[Card, float]


def deck_lines(cards: Sequence[Supplied], load: str, corners: Sequence[str], dialect: Dialect) -> list[str]:
    lines = [DECK_TITLE, "* In ngspice: ngspice -b FILE. It prints the measurements named at the end."]
    if corners:
        lines.append(
            f"* For another corner, change the last word of the next line to {', '.join(corners[1:])}."
        )
    if dialect.options:
        lines.append(dialect.options)
    lines += [load, dialect.temperature.format(cards[0][0].simulated_at(cards[0][0].tnom))]
    lines += ["", "* Each model with gate and drain at its supply."]
    for k, (card, supply) in enumerate(cards, 1):
        lines.append(f"Von{k} on{k} 0 {sign_of(card.polarity) * supply:g}")
        lines += [f"Vid{k} on{k} d{k} 0", _instance(card, f"on{k}", f"d{k} on{k} 0 0", dialect)]
    ring, duration, measures = _ring(cards, dialect)
    currents = [
        f".meas tran ion_{card.name} FIND i(Vid{k}) AT={duration / 2:.3g}"
        for k, (card, _) in enumerate(cards, 1)
    ]
    return [
        *lines,
        *ring,
        "",
        f".tran {duration / (_STEPS if measures else 2):.3g} {duration:.3g}",
        *currents,
        *measures,
        ".end",
    ]


def _instance(card: Card, name: str, nodes: str, dialect: Dialect) -> str:
    w, l, m = card.size(None, None, None)
    return instance_line(card, name, nodes, (w, l), m, dialect)


def _ring(cards: Sequence[Supplied], dialect: Dialect) -> tuple[list[str], float, list[str]]:
    """Its elements, the time to simulate and its measurement."""
    nothing: tuple[list[str], float, list[str]] = ["", _NO_RING], 1e-6, []
    first = {
        card.polarity: (card, supply)
        for card, supply in reversed(cards)
        if card.model.sized and _switches(card, supply)
    }
    if len(first) < 2:
        return nothing
    (n, _), (p, _) = first["n"], first["p"]
    supply = min(volts for _, volts in first.values())
    if not all(_switches(card, supply) for card in (n, p)):
        return nothing
    sizes = [card.size(None, None, None) for card in (n, p)]
    load = sum(m * w * (_FARADS_PER_AREA * l + _FARADS_PER_WIDTH) for w, l, m in sizes)
    period = STAGES * sum(load * supply / _drive(card, supply, supply) for card in (n, p))
    lines = [
        "",
        f"* A ring of {STAGES} inverters of {n.name} and {p.name}, each with a load.",
        f"Vdd vdd 0 {supply:g}",
    ]
    for k in range(1, STAGES + 1):
        pins = f"r{k % STAGES + 1} r{k}"
        lines += [
            _instance(n, f"n{k}", f"{pins} 0 0", dialect),
            _instance(p, f"p{k}", f"{pins} vdd vdd", dialect),
        ]
        lines.append(f"C{k} r{k} 0 {load:.3g}")
    edge = f"v(r1) VAL={supply / 2:g} RISE="
    return [*lines, ".ic v(r1)=0"], _DURATION * period, [f".meas tran period TRIG {edge}2 TARG {edge}3"]


def _drive(card: Card, vgs: float, vds: float) -> float:
    sign = sign_of(card.polarity)
    return sign * float(card.evaluate(sign * vgs, sign * vds).id)


def _switches(card: Card, supply: float) -> bool:
    return _drive(card, supply, supply) > max(_WEAKEST_DRIVE, 10 * _drive(card, 0.0, supply))

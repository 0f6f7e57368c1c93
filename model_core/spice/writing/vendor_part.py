"""A vendor's part, written again as a subcircuit round its transistor's `.MODEL`."""

from dataclasses import replace

from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import ModelText, number
from model_core.modelling.parts.vendor_part import DIODE, core_card
from model_core.spice.writing.dialects import Dialect
from model_core.spice.writing.statements import model_lines, statement_lines


def part_lines(card: Card, dialect: Dialect) -> list[str]:
    """`.SUBCKT name d g s`, which takes a multiplier. Elements whose value is 0 are left out."""
    if dialect.comment != "*":
        raise InputError(f"a vendor's part is written in SPICE syntax; {dialect.title} can include that")
    assert card.model.core
    p, core = card.all_numbers(), replace(core_card(card.model.core, card), name=f"{card.name}_core")
    size = p.get("CORE_W", 0.0), p.get("CORE_L", 0.0)

    def times(value: float, operation: str = "*") -> str:
        return dialect.value.format(f"{number(value)}{operation}{dialect.multiplier}")

    elements, inner = [], {}
    for pin in "dgs":
        inner[pin], resistor = pin, f"PART_R{pin.upper()}"
        if henries := p[f"PART_L{pin.upper()}"]:
            elements.append(f"L{pin} {pin} {pin}l {times(henries, '/')}")
            inner[pin] = f"{pin}l"
        if p[resistor]:
            slopes = {tc: p.get(f"{resistor}_{tc}", 0.0) for tc in ("TC1", "TC2")}
            stated = "".join(f" {tc}={number(slope)}" for tc, slope in slopes.items() if slope)
            elements.append(f"R{pin} {inner[pin]} {pin}i {times(p[resistor], '/')}{stated}")
            inner[pin] = f"{pin}i"
    nodes = [*inner.values()] if core.model.three_terminal else [*inner.values(), inner["s"]]
    assert core.model.writer
    w, l = core.model.writer.instance_size(core, dialect.simulator, size)
    sizes = f"W={number(w)} L={number(l)} " if core.model.sized else ""
    elements.append(f"Mcore {' '.join(nodes)} {core.name} {sizes}M={times(p['CORE_M'])}")
    if p["PART_GDS"]:
        elements.append(f"Rds d s {times(1 / p['PART_GDS'], '/')}")
    for first, second in ("gs", "gd", "ds"):
        if farads := p[f"PART_C{first}{second}".upper()]:
            elements.append(f"C{first}{second} {inner[first]} {inner[second]} {times(farads)}")
    if p["DIODE_IS"]:
        ends = "s d" if card.polarity == "n" else "d s"
        elements.append(f"Dbody {ends} {card.name}_diode M={times(1.0)}")
        diode = {
            name.removeprefix(DIODE): value
            for name, value in {**card.values, **card.other_values}.items()
            if name.startswith(DIODE)
        }
        elements += statement_lines(ModelText("D", [diode]), dialect, f"{card.name}_diode", "27")
    return [
        dialect.subcircuit.format(name=card.name, pins="d g s", defaults=f"{dialect.multiplier}=1"),
        *elements,
        *model_lines(core, size, dialect),
        dialect.end.format(name=card.name),
    ]

"""The text of an export, and writing it to a file."""

from model_core.data.device import Device
from model_core.errors import InputError
from model_core.files import PathLike, refuse_data_file, write_text
from model_core.fitting.result import FitResult
from model_core.modelling.card import Card
from model_core.models import MODELS
from model_core.spice.behavioural.subcircuit import parasitics, subcircuit_lines
from model_core.spice.behavioural.verilog_a import module_lines
from model_core.spice.bsim3_text import bsim3_lines
from model_core.spice.flicker import needs_conversion, with_flicker_for
from model_core.spice.vdmos_card import vdmos_lines
from model_core.spice.writing.comments import provenance, title
from model_core.spice.writing.dialects import DIALECTS, NGSPICE, Dialect, get_dialect
from model_core.spice.writing.statements import model_lines, number

VERILOG_A = "verilog-a"
FORMATS = (*DIALECTS, VERILOG_A)
VERILOG_A_MODELS = tuple(name for name, model in MODELS.items() if model.parasitics is None)


def card_text(result: FitResult, dialect: str = "ngspice") -> str:
    """A `.MODEL` for a model that SPICE has, otherwise a `.SUBCKT name d g s b`.

    `dialect` is ngspice, ltspice, hspice, spectre or xyce; or verilog-a, for a module.
    """
    card, example = result.card, max(result.devices, key=lambda device: device.size[::-1])
    if dialect.strip().lower() == VERILOG_A:
        if card.model.name not in VERILOG_A_MODELS:
            raise InputError(f"{card.model.name} is built into the simulators; export its .MODEL instead")
        lines = [
            f"// {title(result)}",
            *provenance(result, "//", ["The module is DC only."]),
            *module_lines(card, *example.size),
        ]
    else:
        syntax = get_dialect(dialect)
        lines = [
            f"{syntax.comment} {title(result)}",
            f"{syntax.comment} Instance: "
            f"{instance_line(card, '1', 'd g s b', example.size, example.m, syntax)}",
            *syntax.preamble,
            *definition_lines(card, example.size, syntax),
            *provenance(result, syntax.comment, _remarks(card, example, syntax)),
        ]
    return "\n".join(lines) + "\n"


def write_card(result: FitResult, path: PathLike, dialect: str = "ngspice") -> None:
    """Write `card_text`. On failure, raises `InputError` and leaves any existing file as it was."""
    refuse_data_file(path, result.files)
    write_text(path, card_text(result, dialect))


def definition_lines(card: Card, size: tuple[float, float], dialect: Dialect = NGSPICE) -> list[str]:
    """`size` is the default W and L of a subcircuit, and the one at which KF is converted."""
    card = with_flicker_for(card, size, dialect)
    if card.model.three_terminal:
        return vdmos_lines(card, dialect)
    if not card.model.is_native:
        return subcircuit_lines(card, *size, dialect)
    return bsim3_lines(card, dialect) if card.model.name == "bsim3" else model_lines(card, dialect)


def instance_line(
    card: Card, name: str, nodes: str, size: tuple[float, float], m: float = 1.0, dialect: Dialect = NGSPICE
) -> str:
    """`nodes` are the drain, gate, source and body; a three-terminal part drops the last."""
    (w, l), native = size, card.model.is_native
    if native and "WD" in dialect.lacks:
        w -= 2 * card.values.get("WD", 0.0)
    sizes = {"w": w, "l": l, "m" if native else dialect.multiplier: m}
    if card.model.three_terminal:
        sizes, nodes = {"m": m}, " ".join(nodes.split()[:3])
    text = " ".join(f"{key if dialect.lower_case else key.upper()}={number(v)}" for key, v in sizes.items())
    return (dialect.transistor if native else dialect.call).format(
        name=name, nodes=nodes, model=card.name, size=text
    )


def _remarks(card: Card, example: Device, dialect: Dialect) -> list[str]:
    remarks = []
    if card.model.three_terminal:
        remarks.append("The pins are drain, gate, source, in that order. KP is that of the whole device.")
    elif example.three_terminal or not example.has_size:
        remarks.append(
            "The pins are drain, gate, source, body. For a three-terminal part, tie the body to the source."
        )
    if card.model.is_native and "WD" in dialect.lacks and card.values.get("WD"):
        remarks.append(
            f"WD is left out: take 2*WD = {number(2 * card.values['WD'])} m off the W of every instance."
        )
    if not card.model.is_native and (
        lost := [name for name in card.carried if name not in parasitics(card, dialect)]
    ):
        remarks.append(f"This subcircuit has no place for {', '.join(lost)}.")
    if needs_conversion(card, dialect):
        remarks.append(
            f"KF is converted to {dialect.title}'s definition, exactly so at the size of the instance line."
        )
    if dialect is NGSPICE:
        return [*remarks, "The equations are those checked against ngspice 39; other simulators may differ."]
    differs = " Its own Level 2 and 3 may differ from ngspice 39's by several per cent." * (
        card.model.is_native and card.model.level in (2, 3)
    )
    return [*remarks, f"Written for {dialect.title}, but never run there.{differs} {dialect.advice}"]

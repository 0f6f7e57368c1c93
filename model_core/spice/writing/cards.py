"""The text of an export, and writing it to a file."""

from model_core.data.device import Device
from model_core.errors import InputError
from model_core.files import PathLike, refuse_data_file, write_text
from model_core.fitting.result import FitResult
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import number
from model_core.modelling.estimates import largest_gate_voltage
from model_core.modelling.parameter import Role
from model_core.spice.annotations import supply_line
from model_core.spice.behavioural.subcircuit import parasitics, subcircuit_lines
from model_core.spice.behavioural.symbolic import is_traceable
from model_core.spice.behavioural.verilog_a import module_lines
from model_core.spice.writing.comments import provenance, title
from model_core.spice.writing.dialects import DIALECTS, NGSPICE, Dialect, get_dialect
from model_core.spice.writing.statements import model_lines

VERILOG_A = "verilog-a"
FORMATS = (*DIALECTS, VERILOG_A)


def card_text(result: FitResult, dialect: str = "ngspice") -> str:
    """Return the card: a `.MODEL` for a model that SPICE has, otherwise a `.SUBCKT name d g s b`.

    Its comments give an instance line, the data and the errors. `dialect` is ngspice, ltspice, hspice,
    spectre or xyce; or verilog-a, for a module. Raises `InputError` if the dialect lacks the model.

        print(card_text(result, "ltspice"))
    """
    card, example = result.card, max(result.devices, key=lambda device: device.size[::-1])
    if dialect.strip().lower() == VERILOG_A:
        if not is_traceable(card.model):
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
            supply_line(syntax.comment, card.name, largest_gate_voltage(result.devices)),
            *syntax.preamble,
            *definition_lines(card, example.size, syntax),
            *provenance(result, syntax.comment, _remarks(card, example, syntax)),
        ]
    return "\n".join(lines) + "\n"


def write_card(result: FitResult, path: PathLike, dialect: str = "ngspice") -> None:
    """Write `card_text` to a file. On failure, raises `InputError` and leaves any existing file as it was.

    write_card(result, "nmos.lib")
    """
    refuse_data_file(path, result.files)
    write_text(path, card_text(result, dialect))


def definition_lines(card: Card, size: tuple[float, float], dialect: Dialect = NGSPICE) -> list[str]:
    """The `.MODEL` or the subcircuit. `size` is the W and L of the example instance, in metres."""
    if card.model.is_native:
        return model_lines(card, size, dialect)
    if not is_traceable(card.model):
        raise InputError(f"{card.model.name} has no card syntax, and no subcircuit can be made of it")
    return subcircuit_lines(card, *size, dialect)


def instance_line(
    card: Card, name: str, nodes: str, size: tuple[float, float], m: float = 1.0, dialect: Dialect = NGSPICE
) -> str:
    """`nodes` are the drain, gate, source and body; a three-terminal part drops the last."""
    model, writer = card.model, card.model.writer
    w, l = writer.instance_size(card, dialect.simulator, size) if writer else size
    sizes = {"w": w, "l": l} if model.sized else {}
    sizes["m" if writer else dialect.multiplier] = m
    if model.three_terminal:
        nodes = " ".join(nodes.split()[:3])
    text = " ".join(f"{key if dialect.lower_case else key.upper()}={number(v)}" for key, v in sizes.items())
    template = dialect.transistor if writer else dialect.call
    return template.format(name=name, nodes=nodes, model=card.name, size=text)


def _remarks(card: Card, example: Device, dialect: Dialect) -> list[str]:
    model, writer = card.model, card.model.writer
    remarks = []
    if model.three_terminal:
        remarks.append("The pins are drain, gate, source, in that order.")
        if not model.sized and (gain := model.name_of(Role.GAIN)):
            remarks[-1] += f" {gain} is that of the whole device."
    elif example.three_terminal or not example.has_size:
        remarks.append(
            "The pins are drain, gate, source, body. For a three-terminal part, tie the body to the source."
        )
    if writer:
        remarks += writer.remarks(card, dialect.simulator)
    elif lost := [name for name in card.other_values if name not in parasitics(card, dialect)]:
        remarks.append(f"This subcircuit has no place for {', '.join(lost)}.")
    if dialect is NGSPICE:
        return [*remarks, "The equations are those checked against ngspice 39; other simulators may differ."]
    sentences = (
        f"Written for {dialect.title}, but never run there.",
        writer.caveat() if writer else "",
        dialect.advice,
    )
    return [*remarks, " ".join(filter(None, sentences))]

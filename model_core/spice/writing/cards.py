"""The text of an export, and writing it to a file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_core.data.device import Device
from model_core.data.measurement import Sample
from model_core.errors import InputError
from model_core.files import PathLike, refuse_data_file, refuse_input, write_text
from model_core.fitting.result import FitResult
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import number
from model_core.modelling.estimates import largest_gate_voltage
from model_core.modelling.parameter import Role
from model_core.modelling.simulators import NGSPICES, Simulator
from model_core.spice.annotations import effective_temperature_line, supply_line
from model_core.spice.behavioural.subcircuit import parasitics, subcircuit_lines
from model_core.spice.behavioural.symbolic import is_traceable
from model_core.spice.behavioural.verilog_a import module_lines, module_remarks
from model_core.spice.writing.comments import provenance, title
from model_core.spice.writing.dialects import DIALECTS, NGSPICE, Dialect, get_dialect
from model_core.spice.writing.statements import model_lines
from model_core.spice.writing.vendor_part import part_lines

VERILOG_A = "verilog-a"
FORMATS = (*DIALECTS, VERILOG_A)


def card_text(result: FitResult, dialect: str = "ngspice") -> str:
    """Return the card: a `.MODEL` for a model that SPICE has, otherwise a `.SUBCKT name d g s b`.

    Its comments give an instance line, the data and the errors. `dialect` is ngspice (the version that is
    installed, or else the newest), a version such as ngspice-46, ltspice, hspice, spectre or xyce; or
    verilog-a, for a module. Raises `InputError` if the dialect lacks the model.

        print(card_text(result, "ltspice"))
    """
    require_finite(result.card, result.devices)
    card = at_example_size(result.card, result.devices, result.small_signal)
    w, l, m = card.size(None, None, None)
    if dialect.strip().lower() == VERILOG_A:
        if not is_traceable(card.model):
            raise InputError(f"{card.model.name} is built into the simulators; export its .MODEL instead")
        lines = [
            f"// {title(result)}",
            *provenance(result, "//", module_remarks(card)),
            *module_lines(card, w, l),
        ]
    else:
        syntax = get_dialect(dialect)
        remarks = [*_pin_remarks(card, result.devices), *remarks_on(card, syntax)]
        supplies = [largest_gate_voltage(result.devices)] if result.devices else []
        lines = [
            f"{syntax.comment} {title(result)}",
            f"{syntax.comment} Instance: {instance_line(card, '1', 'd g s b', (w, l), m, syntax)}",
            *(supply_line(syntax.comment, card.name, volts) for volts in supplies),
            *temperature_lines(card, syntax),
            simulator_line(syntax),
            *syntax.preamble,
            *definition_lines(card, (w, l), syntax, m),
            *provenance(result, syntax.comment, [*remarks, simulator_remark([card], syntax)]),
        ]
    return "\n".join(lines) + "\n"


def write_card(result: FitResult, path: PathLike, dialect: str = "ngspice") -> None:
    """Write `card_text` to a file. On failure, raises `InputError` and leaves any existing file as it was.

    write_card(result, "nmos.lib")
    """
    refuse_data_file(path, result.files)
    refuse_sources(path, [result.card])
    write_text(path, card_text(result, dialect))


def refuse_sources(path: PathLike, cards: Iterable[Card]) -> None:
    """Raise `InputError` if `path` is a file that one of the cards was read from."""
    refuse_input(path, [file for card in cards if card.source for file in card.source.files])


def require_finite(card: Card, devices: Iterable[Device] = ()) -> None:
    """Raise `InputError` unless the values, and the currents at the devices' biases, are finite."""
    currents = (card.currents(d, d.points.vgs, d.points.vds, d.points.vbs).id[d.counted] for d in devices)
    if not all(np.isfinite(each).all() for each in (np.array([*card.values.values()]), *currents)):
        raise InputError(f"{card.name} gives a current that is not finite, so no card is written")


def temperature_lines(card: Card, dialect: Dialect) -> list[str]:
    """The comment on a cold device's card that gives the temperature to simulate it at."""
    celsius = card.effective_temperature
    return [] if celsius is None else [effective_temperature_line(dialect.comment, card.name, celsius)]


def at_example_size(card: Card, devices: Sequence[Device], samples: Sequence[Sample] = ()) -> Card:
    """Return the card with the W, L and M that its instance line shows.

    They are those of the longest device, or else of the longest sample that has a size, or else the card's.
    """
    sizes = [(*device.size, device.m) for device in devices]
    sizes = sizes or [(each.w, each.l, each.m) for each in samples if each.w and each.l]
    longest = max(sizes, key=lambda size: (size[1], size[0]), default=card.example_size)
    return replace(card, example_size=longest)


def simulator_line(dialect: Dialect) -> str:
    """The comment by which a reader knows which conversions to undo."""
    return f"{dialect.comment} Simulator: {dialect.simulator.name}"


def definition_lines(
    card: Card, size: tuple[float, float], dialect: Dialect | None = None, m: float = 1.0
) -> list[str]:
    """The `.MODEL` or the subcircuit, by default for the installed ngspice.

    `size` is the W and L of the example instance in metres, and `m` its multiplier.
    """
    card, dialect = replace(card, example_size=(*size, m)), dialect or get_dialect("ngspice")
    if card.model.core:
        return part_lines(card, dialect)
    if writer := card.model.writer:
        return [*writer.loading_lines(card, dialect.simulator), *model_lines(card, size, dialect)]
    if not is_traceable(card.model):
        raise InputError(f"{card.model.name} has no card syntax, and no subcircuit can be made of it")
    return subcircuit_lines(card, *size, dialect)


def instance_line(
    card: Card,
    name: str,
    nodes: str,
    size: tuple[float, float],
    m: float = 1.0,
    dialect: Dialect = NGSPICE,
    layout: Mapping[str, float] | None = None,
) -> str:
    """`nodes` are the drain, gate, source and body; a three-terminal part drops the last.

    `layout` holds further instance parameters, such as AD, beside the card's own.
    """
    model, writer = card.model, card.model.writer
    w, l = writer.instance_size(card, dialect.simulator, size) if writer else size
    values = {"w": w, "l": l} if model.sized else {}
    values["m" if writer else dialect.multiplier] = m
    values |= {key.lower(): value for key, value in {**card.layout, **(layout or {})}.items()}
    pins, template = nodes.split()[: 3 if model.three_terminal else 4], dialect.call
    if writer:
        pins, values = writer.instance_nodes(pins, name), writer.instance_values(card, values)
        template = (writer.instance_letter or dialect.transistor[0]) + dialect.transistor[1:]
    text = " ".join(f"{key if dialect.lower_case else key.upper()}={number(v)}" for key, v in values.items())
    return template.format(name=name, nodes=" ".join(pins), model=card.name, size=text)


def remarks_on(card: Card, dialect: Dialect) -> list[str]:
    """Sentences on what was converted or left out for this simulator."""
    if writer := card.model.writer:
        return writer.remarks(card, dialect.simulator)
    lost = [name for name in card.other_values if name not in parasitics(card, dialect)]
    return [f"This subcircuit has no place for {', '.join(lost)}."] if lost else []


def simulator_remark(cards: Sequence[Card], dialect: Dialect) -> str:
    """Which simulators and versions the cards are right for."""
    if not dialect.is_ngspice:
        caveats = dict.fromkeys(card.model.writer.caveat() for card in cards if card.model.writer)
        options = f"Use {dialect.options}." if dialect.options else ""
        never_run = f"Written for {dialect.title}, but never run there."
        return " ".join(filter(None, (never_run, *caveats, options)))
    versions = [each.version for each in NGSPICES if all(_suits(card, dialect, each) for card in cards)]
    if not versions:
        return f"It takes a later ngspice than {dialect.simulator.version}."
    span = str(versions[0]) if len(versions) == 1 else f"{versions[0]} to {versions[-1]}"
    if len(versions) == len(NGSPICES):
        return f"Written for ngspice {span}, plain or in KiCad's mode. Other simulators may differ."
    return (
        f"Written for {dialect.simulator.full_title}, and right in ngspice {span} only. "
        "For another version, export with --dialect ngspice-VERSION."
    )


def _suits(card: Card, dialect: Dialect, version: Simulator) -> bool:
    """Whether the card that is written in `dialect` is also the one for that version of ngspice."""
    if not card.model.writer:
        return True
    if (version.version or 0) < card.model.writer.oldest_ngspice:
        return False
    w, l, m = card.size(None, None, None)
    one = card.for_size(w, l)
    other = replace(dialect, simulator=replace(version, is_pinned=dialect.simulator.is_pinned))
    try:
        return definition_lines(one, (w, l), other, m) == definition_lines(one, (w, l), dialect, m)
    except InputError:
        return False


def _pin_remarks(card: Card, devices: Sequence[Device]) -> list[str]:
    model = card.model
    if model.writer and model.writer.instance_letter:
        return []
    if model.three_terminal:
        gain = None if model.sized else model.name_of(Role.GAIN)
        whole = f" {gain} is that of the whole device." if gain else ""
        return [f"The pins are drain, gate, source, in that order.{whole}"]
    example = max(devices, key=lambda device: device.size[::-1], default=None)
    if example and (example.three_terminal or not example.has_size):
        return [
            "The pins are drain, gate, source, body. For a three-terminal part, tie the body to the source."
        ]
    return []

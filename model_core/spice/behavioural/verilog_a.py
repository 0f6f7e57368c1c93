"""A Verilog-A module, generated from the model's own equations."""

from collections.abc import Mapping
from dataclasses import replace

from model_core.data.device import sign_of
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import example_multiplier, number
from model_core.modelling.channel import Instance, Quantity
from model_core.modelling.parameter import Parameter, Role
from model_core.modelling.parts.meyer import MeyerCharges
from model_core.modelling.parts.physics import junction_scale, thermal_voltage
from model_core.spice.behavioural.rendering import Syntax, render
from model_core.spice.behavioural.reserved_words import RESERVED_WORDS
from model_core.spice.behavioural.symbolic import (
    Expression,
    exported_parameters,
    exporting,
    in_order,
    parameter_symbols,
    symbol_for,
    trace,
    variable,
)

_SYMBOLS = {"w": "W", "l": "L", "kelvin": "$temperature"}
_SYNTAX = Syntax(functions={"sqrt": "safe_sqrt", "pow": "safe_pow"})
_FUNCTIONS = """\
    // At 0, where a solver starts, the slopes of the plain functions are not finite.
    analog function real safe_sqrt;
        input x;
        real x;
        if (x > 0.0) safe_sqrt = sqrt(x); else safe_sqrt = 0.0;
    endfunction
    analog function real safe_pow;
        input x, y;
        real x, y;
        if (x > 0.0) safe_pow = pow(x, y); else safe_pow = 0.0;
    endfunction
"""
_JUNCTION_SIZES = {
    "AD": ("m^2", "Area of the drain"),
    "AS": ("m^2", "Area of the source"),
    "PD": ("m", "Perimeter of the drain"),
    "PS": ("m", "Perimeter of the source"),
}
# Values of an imported card that act on the junctions, and that are not parameters of the model.
_JUNCTION_VALUES = ("CBD", "CBS", "JS")
# A compiler makes each ddt an unknown. In volts per nanosecond, that suits the solver's tolerances.
_TIME_UNIT = 1e-9
_PLAIN_UNITS = str.maketrans(
    {"Ω": "Ohm", "²": "^2", "³": "^3", "√": "sqrt ", "µ": "u", "·": "*", "¾": "0.75"}
)
_VARIABLES_PER_LINE = 6


def module_name(card: Card) -> str:
    """The card's name, with `_fet` added if the language or a simulator has a use for it."""
    return f"{card.name}_fet" if card.name.lower() in RESERVED_WORDS else card.name


def module_remarks(card: Card) -> list[str]:
    """Sentences on what the module holds."""
    if isinstance(card.model.charges, MeyerCharges):
        remarks = ["The module has the currents and the capacitances, but no noise."]
    else:
        remarks = ["The module has the currents, but no capacitances and no noise."]
    if module_name(card) != card.name:
        remarks.append(f"It is called {module_name(card)}, because {card.name} is a reserved word.")
    return remarks


def module_lines(card: Card, w: float, l: float) -> list[str]:
    """`w` and `l`, in metres, serve an instance that gives none. The simulator applies the multiplier."""
    pins = "d, g, s" if card.model.three_terminal else "d, g, s, b"
    equations = trace(card, example_multiplier(card))
    with exporting(card.model):
        capacitances = _capacitances(card, equations.instance)
    outputs = {
        "ids": equations.current,
        "isub": 0.0 if equations.ionisation is None else equations.current * equations.ionisation,
        "isat_scale": junction_scale(equations.instance),
        "vtherm": thermal_voltage(equations.instance.kelvin),
        **capacitances,
    }
    steps, names = _assignments(outputs)
    variables = [
        "direction",
        "vgs",
        "vds",
        "vbs",
        "vgsi",
        "vdsi",
        "vbsi",
        "gmin",
        "growth",
        "ibd",
        "ibs",
        *names,
    ]
    analog = [*_bias_lines(card), *steps, *_current_lines(card), *_charge_lines(card)]
    return [
        '`include "disciplines.vams"',
        "",
        f"module {module_name(card)}({pins});",
        f"    inout {pins};",
        f"    electrical {pins}, di, si;",
        *(f"    {line}" for line in _parameter_lines(card, w, l)),
        *(
            f"    real {', '.join(variables[first : first + _VARIABLES_PER_LINE])};"
            for first in range(0, len(variables), _VARIABLES_PER_LINE)
        ),
        "",
        *_FUNCTIONS.splitlines(),
        "",
        "    analog begin",
        *(f"        {line}" for line in analog),
        "    end",
        "endmodule",
    ]


def _charge_values(card: Card) -> dict[str, float]:
    """Those of the capacitances and the junctions that are not DC parameters."""
    if not isinstance(card.model.charges, MeyerCharges):
        return {}
    numbers = card.all_numbers()
    names = (*(parameter.name for parameter in card.model.charges.parameters), *_JUNCTION_VALUES)
    return {name: numbers[name] for name in names if name in numbers and not card.model.find(name)}


def _parameter_lines(card: Card, w: float, l: float) -> list[str]:
    def line(name: str, value: float, parameter: Parameter | None) -> str:
        unit = parameter.unit.translate(_PLAIN_UNITS).encode("ascii", "ignore").decode() if parameter else ""
        units = f'(* units = "{unit}" *) ' if unit else ""
        return f"{units}parameter real {name} = {number(value)};"

    def on_instance(name: str, value: float, unit: str, meaning: str) -> str:
        attributes = f'(* type = "instance", units = "{unit}", desc = "{meaning}" *)'
        return f"{attributes} parameter real {name} = {number(value)} from {'(' if value else '['}0:inf);"

    model = card.model
    return [
        on_instance("W", w, "m", "Width"),
        on_instance("L", l, "m", "Length"),
        *(on_instance(name, 0.0, *described) for name, described in _JUNCTION_SIZES.items()),
        f'(* units = "degC" *) parameter real TNOM = {number(card.tnom)};',
        *(line(p.netlist_name or p.name, card.values[p.name], p) for p in exported_parameters(model)),
        *(line(name, value, model.find_small_signal(name)) for name, value in _charge_values(card).items()),
    ]


def _capacitances(card: Card, instance: Instance) -> dict[str, Quantity]:
    """In farads, by the name of their variable."""
    charges = card.model.charges
    if not isinstance(charges, MeyerCharges):
        return {}
    symbols = {name: Expression(name) for name in _charge_values(card)}
    values = parameter_symbols(card.model)
    symbolic = replace(card, values=values, small_signal_values=symbols, passed_through={})  # type: ignore[arg-type]
    vgs, vds, vbs = (variable(name) for name in ("vgsi", "vdsi", "vbsi"))
    ad, source_area, pd, ps = map(Expression, _JUNCTION_SIZES)
    gate = charges.gate(symbolic, instance, vgs, vds, vbs)  # type: ignore[arg-type]
    return {
        "cgs": gate.source,
        "cgd": gate.drain,
        "cgb": gate.body,
        "cjd": charges.junction(symbolic, instance, ad, pd, vbs - vds),
        "cjs": charges.source_junction(symbolic, instance, source_area, ps, vbs),
    }


def _assignments(outputs: Mapping[str, Quantity]) -> tuple[list[str], list[str]]:
    """The statements that work `outputs` out, with each shared value once, and the variables they set."""
    known: dict[int, str] = {}
    steps: list[str] = []
    order, uses = in_order(outputs.values())
    for node in order:
        if (node.mark or uses[id(node)] > 1) and not node.is_comparison:
            name = f"x{len(steps) + 1}" + (f"_{node.mark.name}" if node.mark else "")
            steps.append(f"{name} = {render(node, _SYNTAX, known, _SYMBOLS)};")
            known[id(node)] = name
    steps += [f"{name} = {render(node, _SYNTAX, known, _SYMBOLS)};" for name, node in outputs.items()]
    return steps, [*outputs, *known.values()]


def _sign(card: Card) -> str:
    return "" if sign_of(card.polarity) > 0 else "-"


def _body(card: Card) -> str:
    """Without a body pin, the junctions end at the source pin."""
    return "s" if card.model.three_terminal else "b"


def _bias_lines(card: Card) -> list[str]:
    sign = _sign(card)
    return [
        "// As for an n-channel device: first from the inner source, then from the channel's lower end.",
        f"vgsi = {sign}V(g, si);",
        f"vdsi = {sign}V(di, si);",
        "vbsi = 0.0;" if card.model.three_terminal else f"vbsi = {sign}V(b, si);",
        "direction = (vdsi >= 0.0) ? 1.0 : -1.0;",
        "vds = direction * vdsi;",
        "vgs = (direction > 0.0) ? vgsi : vgsi - vdsi;",
        "vbs = (direction > 0.0) ? vbsi : vbsi - vdsi;",
    ]


def _current_lines(card: Card) -> list[str]:
    sign, body = _sign(card), _body(card)
    lines = ['gmin = $simparam("gmin", 0.0);', f"I(di, si) <+ {sign}(direction * ids);"]
    ends = (("d", "AD", ">", Role.DRAIN_RESISTANCE), ("s", "AS", "<", Role.SOURCE_RESISTANCE))
    for pin, area, when_higher, role in ends:
        forward = f"({sign}V({body}, {pin}i))"
        lines += [
            f"growth = limexp({forward} / vtherm);",
            f"ib{pin} = {_junction_current(card, area, forward)};",
            f"I({pin}i, {body}) <+ {sign}(((direction {when_higher} 0.0) ? isub : 0.0) - ib{pin});",
        ]
        short = f"V({pin}, {pin}i) <+ 0.0;"
        if ohms := symbol_for(card.model, role):
            lines.append(f"if ({ohms} > 0.0) I({pin}, {pin}i) <+ V({pin}, {pin}i) / {ohms}; else {short}")
        else:
            lines.append(short)
    return lines


def _junction_current(card: Card, area: str, forward: str) -> str:
    """As in `modelling.leads`. The variable `growth` holds the exponential."""
    saturation = symbol_for(card.model, Role.JUNCTION_CURRENT)
    if saturation is None:
        return f"gmin * {forward}"
    if "JS" in _charge_values(card):
        saturation = f"((JS * AD * AS > 0.0) ? JS * {area} : {saturation})"
    x = f"({forward} / vtherm)"
    tail = f" + pow(-3.0 / (exp(1.0) * {x}), 3.0)" if card.model.cubic_junction else ""
    law = f"(({x} > -3.0) ? growth - 1.0 : -1.0{tail})"
    return f"{saturation} * isat_scale * {law} + gmin * {forward}"


def _charge_lines(card: Card) -> list[str]:
    if not isinstance(card.model.charges, MeyerCharges):
        return []
    body = _body(card)
    branches = {
        "cgs": "g, si",
        "cgd": "g, di",
        "cgb": f"g, {body}",
        "cjd": f"{body}, di",
        "cjs": f"{body}, si",
    }
    return [
        "// Meyer's capacitances derive from no charge, so each multiplies the rate of its own voltage.",
        *(
            f"I({nodes}) <+ {name} / {_TIME_UNIT} * ddt({_TIME_UNIT} * V({nodes}));"
            for name, nodes in branches.items()
        ),
    ]

"""A Verilog-A module, generated from the model's own equations."""

from model_core.data.device import sign_of
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import number
from model_core.modelling.parameter import Role
from model_core.modelling.parts.physics import junction_scale, thermal_voltage
from model_core.spice.behavioural.rendering import Syntax, render
from model_core.spice.behavioural.symbolic import Expression, exported_parameters, in_order, symbol_for, trace

_SYMBOLS = {"w": "W", "l": "L", "kelvin": "$temperature"}


def module_lines(card: Card, w: float, l: float) -> list[str]:
    """The simulator applies an instance's multiplier by itself."""

    def symbol(role: Role) -> str:
        return symbol_for(card.model, role) or "0.0"

    equations = trace(card, 1.0)
    # Without a body pin, the channel's body is its own source and the junctions end at the source pin.
    pins, well = ("d, g, s", "s") if card.model.three_terminal else ("d, g, s, b", "b")
    outputs = {
        "ids": equations.current,
        "isub": equations.current * (0.0 if equations.ionisation is None else equations.ionisation),
        "isat": Expression(symbol(Role.JUNCTION_CURRENT)) * junction_scale(equations.instance),
        "vtherm": thermal_voltage(equations.instance.kelvin),
    }
    known: dict[int, str] = {}
    steps: list[str] = []
    order, uses = in_order(outputs.values())
    for node in order:
        if (node.mark or uses[id(node)] > 1) and node.operation[0] not in "<>":
            name = f"x{len(steps) + 1}" + (f"_{node.mark.name}" if node.mark else "")
            steps.append(f"{name} = {render(node, Syntax(), known, _SYMBOLS)};")
            known[id(node)] = name
    steps += [f"{name} = {render(node, Syntax(), known, _SYMBOLS)};" for name, node in outputs.items()]

    sign = "" if sign_of(card.polarity) > 0 else "-"
    junction = f"isat * (limexp({sign}V({well}, {{}}) / vtherm) - 1.0)"
    vbs = "0.0" if card.model.three_terminal else f"{sign}V(b, si)"
    analog = [
        "// As for an n-channel device whose lower end is the source.",
        f"direction = ({sign}V(di, si) >= 0.0) ? 1.0 : -1.0;",
        f"vds = direction * ({sign}V(di, si));",
        f"vgs = {sign}V(g, si) + ((direction > 0.0) ? 0.0 : vds);",
        f"vbs = {vbs} + ((direction > 0.0) ? 0.0 : vds);",
        *steps,
        f"I(di, si) <+ {sign}(direction * ids);",
        f"I(di, {well}) <+ {sign}(((direction > 0.0) ? isub : 0.0) - {junction.format('di')});",
        f"I(si, {well}) <+ {sign}(((direction > 0.0) ? 0.0 : isub) - {junction.format('si')});",
        f"V(d, di) <+ {symbol(Role.DRAIN_RESISTANCE)} * I(d, di);",
        f"V(s, si) <+ {symbol(Role.SOURCE_RESISTANCE)} * I(s, si);",
    ]
    values = {"W": w, "L": l, "TNOM": card.tnom}
    values |= {p.netlist_name or p.name: card.values[p.name] for p in exported_parameters(card.model)}
    variables = ["direction", "vgs", "vds", "vbs", "isat", "vtherm", *known.values()]
    return [
        '`include "disciplines.vams"',
        "",
        f"module {card.name}({pins});",
        f"    inout {pins};",
        f"    electrical {pins}, di, si;",
        *(f"    parameter real {name} = {number(value)};" for name, value in values.items()),
        '    (* retrieve, desc = "channel current", units = "A" *) real ids;',
        '    (* retrieve, desc = "substrate current", units = "A" *) real isub;',
        *(f"    real {', '.join(variables[first : first + 6])};" for first in range(0, len(variables), 6)),
        "",
        "    analog begin",
        *(f"        {line}" for line in analog),
        "    end",
        "endmodule",
    ]

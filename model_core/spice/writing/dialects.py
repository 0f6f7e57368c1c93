"""How each simulator spells a netlist. docs/cards.md says where each fact comes from."""

from dataclasses import dataclass, replace

from model_core.errors import InputError, quoted
from model_core.modelling.card_syntax import Simulator
from model_core.spice.behavioural.rendering import Syntax

_C_LIKE = Syntax()


@dataclass(frozen=True)
class Dialect:
    title: str
    comment: str = "*"
    preamble: tuple[str, ...] = ()
    model: str = ".MODEL {name} {kind} TNOM={tnom}"
    subcircuit: str = ".SUBCKT {name} {pins} {defaults}"
    end: str = ".ENDS {name}"
    parameters: str = ".param"
    # An expression where a value is expected.
    value: str = "{{{}}}"
    voltage_source: str = "B{name} {high} {low} V={{{expression}}}"
    current_source: str = "B{name} {high} {low} I={{{expression}}}"
    resistor: str = "R{name} {high} {low} {value}"
    transistor: str = "M{name} {nodes} {model} {size}"
    call: str = "X{name} {nodes} {model} {size}"
    kelvin: str = "(temper+273.15)"
    syntax: Syntax = _C_LIKE
    # Most simulators keep m for themselves, and may not apply it to behavioural sources.
    multiplier: str = "mult"
    # Keeps a subcircuit's parameters clear of reserved words and of the user's own parameters.
    prefix: str = "ff_"
    lower_case: bool = False
    advice: str = ""

    @property
    def simulator(self) -> Simulator:
        return Simulator(self.title)


_IF = Syntax("if({},{},{})")
NGSPICE = Dialect("ngspice", multiplier="m", prefix="")
DIALECTS = {
    "ngspice": NGSPICE,
    "ltspice": Dialect(
        "LTspice",
        subcircuit=".SUBCKT {name} {pins} params: {defaults}",
        voltage_source="B{name} {high} {low} V={expression}",
        current_source="B{name} {high} {low} I={expression}",
        kelvin="(temp+273.15)",
        syntax=_IF,
    ),
    "hspice": Dialect(
        "HSPICE",
        model=".MODEL {name} {kind} TREF={tnom}",
        value="'{}'",
        voltage_source="E{name} {high} {low} VOL='{expression}'",
        current_source="G{name} {high} {low} CUR='{expression}'",
        # Its pow() drops the fraction of the exponent.
        syntax=Syntax(functions={"ln": "log", "pow": "pwr"}),
        advice="Use .OPTION SPICE PARHIER=LOCAL.",
    ),
    "spectre": Dialect(
        "Spectre",
        comment="//",
        preamble=("simulator lang=spectre",),
        model="model {name} {kind} tnom={tnom}",
        subcircuit="subckt {name} ({pins})\nparameters {defaults}",
        end="ends {name}",
        parameters="parameters",
        value="{}",
        voltage_source="b{name} ({high} {low}) bsource v={expression}",
        current_source="b{name} ({high} {low}) bsource i={expression}",
        resistor="r{name} ({high} {low}) resistor r={value}",
        transistor="m{name} ({nodes}) {model} {size}",
        call="x{name} ({nodes}) {model} {size}",
        kelvin="$temperature",
        syntax=Syntax(functions={"ln": "log"}),
        lower_case=True,
    ),
    "xyce": replace(
        Dialect("Xyce", syntax=_IF),
        subcircuit=".SUBCKT {name} {pins} PARAMS: {defaults}",
        call="X{name} {nodes} {model} PARAMS: {size}",
        kelvin="(temp+273.15)",
    ),
}


def get_dialect(name: str) -> Dialect:
    if dialect := DIALECTS.get(name.strip().lower()):
        return dialect
    raise InputError(f"unknown dialect {quoted(name)}; choose from {', '.join(DIALECTS)}")

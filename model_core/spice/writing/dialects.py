"""How each simulator spells a netlist. docs/cards.md says where each fact comes from."""

from dataclasses import dataclass, replace

from model_core.errors import InputError, quoted
from model_core.modelling.simulators import NGSPICES, SIMULATORS, Simulator
from model_core.spice.behavioural.rendering import Syntax
from model_core.spice.ngspice import installed_ngspice

_C_LIKE = Syntax()


@dataclass(frozen=True)
class Dialect:
    simulator: Simulator
    comment: str = "*"
    preamble: tuple[str, ...] = ()
    model: str = ".MODEL {name} {kind}"
    nominal_temperature: str = "TNOM"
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
    # The statement that sets the circuit's temperature, in Celsius.
    temperature: str = ".temp {:g}"
    # The statement without which a card is misread, if there is one.
    options: str = ""
    # In characters; 0 for no limit.
    longest_line: int = 0

    @property
    def title(self) -> str:
        return self.simulator.full_title if self.simulator.is_pinned else self.simulator.title

    @property
    def is_ngspice(self) -> bool:
        return self.simulator.version is not None


_IF = Syntax("if({},{},{})")
NGSPICE = Dialect(NGSPICES[-1], syntax=Syntax(squares_with_pow=True), multiplier="m", prefix="")
DIALECTS = {
    "ngspice": NGSPICE,
    **{each.name: replace(NGSPICE, simulator=replace(each, is_pinned=True)) for each in NGSPICES},
    "ltspice": Dialect(
        SIMULATORS["ltspice"],
        subcircuit=".SUBCKT {name} {pins} params: {defaults}",
        voltage_source="B{name} {high} {low} V={expression}",
        current_source="B{name} {high} {low} I={expression}",
        kelvin="(temp+273.15)",
        syntax=_IF,
    ),
    "hspice": Dialect(
        SIMULATORS["hspice"],
        nominal_temperature="TREF",
        value="'{}'",
        voltage_source="E{name} {high} {low} VOL='{expression}'",
        current_source="G{name} {high} {low} CUR='{expression}'",
        # Its pow() drops the fraction of the exponent.
        syntax=Syntax(functions={"ln": "log", "pow": "pwr"}),
        options=".OPTION SPICE PARHIER=LOCAL",
        longest_line=1024,
    ),
    "spectre": Dialect(
        SIMULATORS["spectre"],
        comment="//",
        preamble=("simulator lang=spectre",),
        model="model {name} {kind}",
        nominal_temperature="tnom",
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
    "xyce": Dialect(
        SIMULATORS["xyce"],
        syntax=_IF,
        # It ignores .temp.
        temperature=".OPTIONS DEVICE TEMP={:g}",
        subcircuit=".SUBCKT {name} {pins} PARAMS: {defaults}",
        call="X{name} {nodes} {model} PARAMS: {size}",
        kelvin="(temp+273.15)",
    ),
}


def get_dialect(name: str) -> Dialect:
    """Plain `ngspice` follows the version that is installed, or else the newest."""
    if dialect := DIALECTS.get(name.strip().lower()):
        return replace(dialect, simulator=installed_ngspice()) if dialect is NGSPICE else dialect
    raise InputError(f"unknown dialect {quoted(name)}; choose from {', '.join(DIALECTS)}")

"""Which of a module's pins is which, and which parameters stand for the size, the polarity and TNOM."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from model_core.compiled.native.messages import BODY, DRAIN, GATE, GROUND, OPEN, SOURCE, Declarations
from model_core.errors import InputError, quoted

PIN_ROLES = ("drain", "gate", "source", "body", "thermal")
_ROWS = dict(zip(PIN_ROLES, (DRAIN, GATE, SOURCE, BODY, OPEN), strict=True))
_USUAL_PINS = {
    "drain": ("d", "drain", "nd", "vd"),
    "gate": ("g", "gate", "ng", "vg", "fg"),
    "source": ("s", "source", "ns", "vs"),
    "body": ("b", "body", "bulk", "nb", "vb", "e", "sub", "substrate", "bg"),
    "thermal": ("t", "dt", "th", "tj", "temp", "tnode"),
}
# Without a unit, a nominal temperature that defaults to more than this is in kelvin.
_HIGHEST_CELSIUS = 200.0


class UnmatchedPins(InputError):
    """The module's `pins` do not say which is which."""

    def __init__(self, message: str, pins: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.pins = pins


@dataclass(frozen=True)
class Wiring:
    """Parameters go by their upper-case names; an empty one stands for none."""

    # The role of each pin, in the module's order.
    roles: tuple[str, ...]
    width: str
    length: str
    # The module's own count of parallel devices, which a simulator sets in place of multiplying.
    multiplier: str
    # +1 for NMOS and -1 for PMOS.
    polarity: str
    nominal_temperature: str
    nominal_is_kelvin: bool
    # A module without a thermal resistance of its own cannot have its thermal pin left open.
    thermal_is_grounded: bool = False

    @property
    def pin_rows(self) -> tuple[int, ...]:
        rows = _ROWS | ({"thermal": GROUND} if self.thermal_is_grounded else {})
        return tuple(rows[role] for role in self.roles)

    @property
    def set_by_fetfit(self) -> set[str]:
        return {self.width, self.length, self.multiplier, self.polarity, self.nominal_temperature} - {""}


def parse_pins(text: str) -> dict[str, str]:
    """Role -> pin, from text such as `drain=a,gate=b,source=c`. Raises `InputError`."""
    pairs = [item.partition("=") for item in text.replace(",", " ").split()]
    if not all(role and pin for role, _, pin in pairs):
        raise InputError(f"give the pins as drain=NAME,gate=NAME,source=NAME, not as {quoted(text)}")
    return {role: pin for role, _, pin in pairs}


def wiring_of(module: Declarations, pins: Mapping[str, str]) -> Wiring:
    """`pins` maps roles to the pins that the user has matched; the others go by their names."""
    spellings = Counter(parameter.name.upper() for parameter in module.parameters)
    if twice := [name for name, count in spellings.items() if count > 1]:
        raise InputError(f"{module.name} has two parameters that a SPICE card would both call {twice[0]}")
    numeric = {p.name.upper(): p for p in module.parameters if p.kind != "string"}

    def first(*names: str) -> str:
        return next((name for name in names if name in numeric), "")

    nominal = first("TNOM", "TR", "TREF")
    # A TR with a range around zero, or in ohms, is something else.
    if nominal == "TR" and "temp" not in numeric[nominal].meaning.lower():
        nominal = first("TREF")
    is_kelvin = bool(nominal) and float(numeric[nominal].default) > _HIGHEST_CELSIUS
    return Wiring(
        roles=_roles(module, pins),
        width=first("W", "WIDTH"),
        length=first("L", "LENGTH"),
        multiplier="M" if "M" in numeric and numeric["M"].on_instance else "",
        polarity=first("TYPE", "DEVTYPE", "POLARITY"),
        nominal_temperature=nominal,
        nominal_is_kelvin=is_kelvin,
    )


def _roles(module: Declarations, pins: Mapping[str, str]) -> tuple[str, ...]:
    listed = ", ".join(module.pins)
    if not 3 <= len(module.pins) <= len(PIN_ROLES):
        raise InputError(
            f"{module.name} has the pins {listed}; fetfit takes a drain, a gate and a source, "
            "with or without a body and a thermal pin"
        )
    spelled = {pin.lower(): pin for pin in module.pins} | {pin: pin for pin in module.pins}
    roles: dict[str, str] = {}
    for role, pin in pins.items():
        own = spelled.get(pin) or spelled.get(pin.lower())
        if role.lower() not in PIN_ROLES:
            raise InputError(f"{quoted(role)} is not one of the roles {', '.join(PIN_ROLES)}")
        if own is None or own in roles:
            raise UnmatchedPins(f"name each pin of {module.name} once; they are {listed}", module.pins)
        roles[own] = role.lower()
    for pin in module.pins:
        by_name = next((role for role, names in _USUAL_PINS.items() if pin.lower() in names), "")
        role = "thermal" if pin in module.thermal_pins else by_name
        if pin not in roles and role and role not in roles.values():
            roles[pin] = role
    if len(set(roles.values())) < len(module.pins) or not set(PIN_ROLES[:3]) <= set(roles.values()):
        example = ",".join(f"{role}={pin}" for role, pin in zip(PIN_ROLES, module.pins, strict=False))
        raise UnmatchedPins(
            f"the names of the pins of {module.name}, {listed}, do not tell which is which; "
            f"match them, as in --pins {example}",
            module.pins,
        )
    return tuple(roles[pin] for pin in module.pins)

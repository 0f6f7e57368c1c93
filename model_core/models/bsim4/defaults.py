"""What ngspice assumes for a parameter that a BSIM4 card leaves out."""

from model_core.modelling.channel import Quantity, Values
from model_core.models.bsim4.optional_parameters import OPTIONAL
from model_core.models.bsim4.parameters import PARAMETERS
from model_core.models.bsim4.small_signal_parameters import CAPACITANCE, NOISE

_NMOS = {p.name: p.default for p in (*PARAMETERS, *OPTIONAL.values(), *CAPACITANCE, *NOISE)}
PMOS = {
    "U0": 250.0, "EU": 1.0, "UCS": 1.0, "NOIA": 6.188e40, "NOIB": 1.5e25,
    "AIGC": 9.8e-3, "BIGC": 7.59e-4, "CIGC": 0.03, "AIGSD": 9.8e-3, "BIGSD": 7.59e-4, "CIGSD": 0.03,
}  # fmt: skip

# Stating one of these chooses an equation, or its default depends on the version.
_MEAN_MORE_THAN_THEIR_VALUE = ("VFB", "PIGCD", "FGIDL")

# An absent parameter, and the one whose value it takes.
FOLLOWS = {
    "TOXM": "TOXE", "DLC": "LINT", "DWC": "WINT", "DWJ": "WINT", "DLCIG": "LINT", "DLCIGD": "DLCIG",
    "DMCI": "DMCG", "CKAPPAD": "CKAPPAS", "CJSWGS": "CJSWS", "MJSWGS": "MJSWS", "PBSWGS": "PBSWS",
    "IJTHDFWD": "IJTHSFWD", "IJTHDREV": "IJTHSREV",
    **{f"{name}C": name for name in ("LL", "LW", "LWL", "WL", "WW", "WWL")},
    **{f"{stem}D": f"{stem}S" for stem in ("JS", "JSW", "JSWG", "NJ", "XTI", "BV", "XJBV")},
    **{
        f"{stem}{part}D": f"{stem}{part}S"
        for stem in ("CJ", "MJ", "PB", "JTS", "VTS", "XTS")
        for part in ("", "SW", "SWG")
    },
    **{f"{stem}{part}D": f"{stem}{part}" for stem in ("NJTS", "TNJTS") for part in ("", "SW", "SWG")},
    **{f"{term}{letter}GISL": f"{term}{letter}GIDL" for term in ("", *"LWP") for letter in "ABCERKF"},
    **{
        f"{term}{letter}IG{side}": f"{term}{letter}IGSD"
        for term in ("", *"LWP")
        for letter in "ABC"
        for side in "SD"
    },
}  # fmt: skip


def stated(card: Values, name: str, sign: int = 1) -> Quantity:
    """A card's value without its size terms, or what the simulator assumes for a device of that `sign`."""
    while name not in card and name in FOLLOWS:
        name = FOLLOWS[name]
    if name in card:
        return card[name]
    return PMOS[name] if sign < 0 and name in PMOS else _NMOS.get(name, 0.0)


def is_redundant(card: Values, name: str) -> bool:
    """Whether leaving `name` out changes nothing, for either polarity and whatever else is edited."""
    if name in FOLLOWS or name in PMOS or name in _MEAN_MORE_THAN_THEIR_VALUE:
        return False
    return bool(card[name] == _NMOS[name])

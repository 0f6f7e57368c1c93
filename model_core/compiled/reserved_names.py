"""The names that a module cannot have in ngspice, which reads a `.MODEL` of such a kind as one of its own."""

import re

from model_core.errors import Notice

RENAMED_SUFFIX = "_va"
# The kinds of SPICE's own statements, then the devices and code models that ngspice 46 lists in `devhelp`.
_RESERVED = re.compile(
    r"""(?ix) r|c|l|d|res|sw|csw|npn|pnp|[np]mos|[np]jf|[np]mf|[np]hfet|[np]soi|vdmos[np]?
    |bsim[1-4]|bsim3v(0|1|32)|bsim4v[5-7]|b4soi|b3soi(pd|fd|dd)|soi3|mos[12369]|numos|hisim2|hisimhv[12]
    |jfet2?|hfet[12]|mesa?|bjt|nbjt2?|vbic|hicum2|diode|numd2?|zener|sidiode|memristor
    |resistor|capacitor|inductor|mutual|urc|ltra|[cap]?switch|[vi]source|asrc|[vc]c[vc]s
    |[ci]?limit|divide|gain|hyst|int|mult|oneshot|pwl|sine|slew|square|summer|xfer|triangle|delay|core
    |table[23]d|tline|mlin|potentiometer"""
)


def with_usable_names(source: str) -> str:
    """The expanded source, with `RENAMED_SUFFIX` added to the name of each module that needs it."""

    def renamed(match: re.Match[str]) -> str:
        return match[0] + RENAMED_SUFFIX if _RESERVED.fullmatch(match[1]) else match[0]

    return re.sub(r"\bmodule\s+(\w+)(?=\s*\()", renamed, source)


def name_notices(module: str) -> list[Notice]:
    """For a library, whose modules cannot be renamed."""
    if not _RESERVED.fullmatch(module):
        return []
    message = f"ngspice takes {module} for a model of its own; the card runs only if the module is renamed"
    return [Notice("module-name", message)]

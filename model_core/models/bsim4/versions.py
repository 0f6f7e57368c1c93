"""What each release of BSIM4 has, as ngspice 39 lists it, and what fetfit leaves out of them all."""

import re
from collections.abc import Mapping

from model_core.errors import InputError, Notice, quoted

# ngspice 46 runs this for any VERSION from 4.8 on. Only its gate current differs from ngspice 39's 4.8.
LATEST = 4.83
# The parameters that each version added.
_ADDED = {
    4.6: "ADOS BDOS AGISL BGISL CGISL EGISL AIGS BIGS CIGS AIGD BIGD CIGD DLCIGD JTWEFF NJTSD NJTSSWD "
    "NJTSSWGD TNJTSD TNJTSSWD TNJTSSWGD UCS UCSTE CVCHARGEMOD MINVCV VOFFCVL",
    4.7: "DVTP2 DVTP3 DVTP4 DVTP5 GIDLMOD RGIDL KGIDL FGIDL RGISL KGISL FGISL TETA0 TNFACTOR TVOFFCV",
    4.8: "GIDLCLAMP",
}
_SINCE = {
    term + name: version
    for version, names in _ADDED.items()
    for name in names.split()
    for term in ("", "L", "W", "P")
}
# The highest value of a mode in each version, where that has grown.
_HIGHEST_MODE = {"MOBMOD": {4.5: 2, 4.6: 3, 4.7: 3, 4.8: 6}, "TEMPMOD": {4.5: 2, 4.6: 3, 4.7: 3, 4.8: 3}}

# For a switch: the value that fetfit follows, and what another value changes in the simulator alone.
_LEFT_OUT = {
    "MTRLMOD": (0, "materials other than silicon, which change every current"),
    "RGEOMOD": (0, "lead resistance from the layout, for an instance without NRD and NRS"),
    "WPEMOD": (0, "the well-proximity effect, for an instance that states SC, SCA, SCB or SCC"),
    "RGATEMOD": (0, "gate resistance, which acts at high frequencies and adds noise"),
    "TRNQSMOD": (0, "the channel's delay in a transient"),
    "ACNQSMOD": (0, "the channel's delay at high frequencies"),
    "ACM": (0, "HSPICE's rules for lead resistance and junction areas"),
}


def version_of(text: float | str) -> float:
    """4.5, 4.6, 4.7, 4.8 or `LATEST`, for a VERSION such as 4.62 or 4.8.2."""
    if re.match(r"4\.8\.?3", str(text)):
        return LATEST
    if found := re.match(r"4\.[5-8]", str(text)):
        return float(found[0])
    raise InputError(f"BSIM4 VERSION={quoted(str(text))} is not supported; the versions are 4.5 to 4.8")


def tunnels(values: Mapping[str, float | str]) -> bool:
    """Whether a card has a gate current."""
    return bool(values.get("IGCMOD") or values.get("IGBMOD"))


def portable_version(values: Mapping[str, float | str], version: float) -> float:
    """A version with the same equations for this card, on which ngspice 39 and 46 agree if any does."""
    needs_48 = too_new(values, 4.7) or values.get("GIDLMOD") or values.get("TVOFFCV")
    if version == 4.8 and tunnels(values) and not needs_48 and float(values["MOBMOD"]) <= 3:
        return 4.7
    return version


def gate_current_caveat(values: Mapping[str, float | str], version: float) -> str:
    """A sentence if ngspice 39 and 46 give this card different gate currents."""
    if version < 4.8 or not tunnels(values):
        return ""
    followed, other = (46, 39) if version == LATEST else (39, 46)
    return f"the gate current is that of ngspice {followed}; in ngspice {other} it can differ by a third"


def too_new(values: Mapping[str, float | str], version: float) -> list[str]:
    """Those of the names in `values` that came after `version`."""
    return [name for name in values if _SINCE.get(name, 0.0) > version]


def check_modes(values: Mapping[str, float], version: float) -> None:
    """Raise `InputError` for a mode that came after `version`."""
    for name, highest in _HIGHEST_MODE.items():
        if values.get(name, 0.0) > highest[min(version, 4.8)]:
            raise InputError(f"BSIM4 VERSION={version:g} has no {name}={values[name]:g}; use a later version")


def left_out(given: Mapping[str, float | str]) -> list[Notice]:
    """A notice for each effect that a card switches on, and that fetfit's curves lack."""
    notices = [
        Notice("parameter-ignored", f"{name}={given[name]:g} is kept, but fetfit does not model {effect}")
        for name, (followed, effect) in _LEFT_OUT.items()
        if isinstance(given.get(name), float) and given[name] != followed
    ]
    if given.get("RBODYMOD") == 2:
        message = (
            "RBODYMOD=2 is kept, but fetfit takes the body resistors as stated, not scaled with the size"
        )
        notices.append(Notice("parameter-ignored", message))
    if given.get("CAPMOD", 2) != 2:
        message = "fetfit shows the capacitances of CAPMOD=2; this card's own differ"
        notices.append(Notice("small-signal-model", message))
    if given.get("KETAC", given.get("KETA")) != given.get("KETA"):
        notices.append(Notice("small-signal-model", "KETAC is kept, but fetfit's capacitances use KETA"))
    if given.get("TNOIMOD") == 2:
        message = "fetfit shows the thermal noise of TNOIMOD=0; that of this card's TNOIMOD=2 differs"
        notices.append(Notice("small-signal-model", message))
    return notices

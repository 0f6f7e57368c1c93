"""Reading a BSIM4 `.MODEL`."""

from model_core.data.device import sign_of
from model_core.errors import Notice
from model_core.modelling.card_reading import (
    SIMULATORS_DIFFER,
    CardReader,
    Given,
    Reading,
    as_number,
    polarity_of,
    take_tnom,
)
from model_core.modelling.views import ModelView
from model_core.models.bsim3.derivation import DOPING_PROFILE, in_microns, with_terms
from model_core.models.bsim4 import versions
from model_core.models.bsim4.defaults import is_redundant
from model_core.models.bsim4.derivation import per_cubic_centimetre, with_derived
from model_core.models.bsim4.optional_parameters import SCALABLE
from model_core.models.bsim4.small_signal_parameters import SCALABLE_CHARGE
from model_core.units import ZERO_CELSIUS

# No equation here uses them, but their size terms must follow BINUNIT like the others.
_SCALABLE_UNUSED = ("VFBCV", "XRCRG1", "XRCRG2", "KVTH0WE", "K2WE", "KU0WE", "KETAC")
_TERM_NAMES = {
    letter + name
    for name in (*(p.name for p in SCALABLE), *SCALABLE_CHARGE, *_SCALABLE_UNUSED, *DOPING_PROFILE)
    for letter in "LWP"
}
# The rest of those that ngspice lists, and HSPICE's ACM. They pass through.
_OTHER_NAMES = (
    "CVCHARGEMOD", "CAPMOD", "TRNQSMOD", "ACNQSMOD", "RGATEMOD", "RGEOMOD", "MTRLMOD", "MTRLCOMPATMOD", "EOT",
    "VDDEOT", "TEMPEOT", "LEFFEOT", "WEFFEOT", "PHIG", "EPSRGATE", "EASUB", "EPSRSUB", "NI0SUB", "BG0SUB",
    "TBGASUB", "TBGBSUB", "VOFFCVL", "XGW", "XGL", "RSHG", "NGCON", "LLC", "LWC", "LWLC", "LMIN", "LMAX",
    "WMIN", "WMAX", "RBSBX0", "RBSBY0", "RBDBX0", "RBDBY0", "WEB", "WEC", "SCREF", "WPEMOD", "TNOIC", "RNOIC",
    "IDOVVDS", "VDS_MAX", "ACM",
    *(stem + end for stem in ("RBPS", "RBPD", "RBPBX", "RBPBY") for end in ("0", "L", "W", "NF")),
    *(stem + end for stem in ("RBSDBX", "RBSDBY") for end in ("L", "W", "NF")),
    *(f"V{pins}{side}_MAX" for pins in ("GS", "GD", "GB", "BS", "BD") for side in ("", "R")),
)  # fmt: skip
# They only feed the derivations.
_INPUTS = {"TOXP", *with_terms(*DOPING_PROFILE)}
_ALIASES = {f"{letter}VTHO": f"{letter}VTH0" for letter in ("", "L", "W", "P")}


class Bsim4Reader(CardReader):
    levels = (14, 54)
    takes_bins = True
    other_names = frozenset((*_OTHER_NAMES, *with_terms(*SCALABLE_CHARGE, *_SCALABLE_UNUSED)))

    def read(self, model: ModelView, kind: str, given: Given) -> Reading:
        given = {_ALIASES.get(key, key): value for key, value in given.items() if key != "LEVEL"}
        polarity, tnom = polarity_of(kind), take_tnom(given)
        version = given["VERSION"] = versions.version_of(given.get("VERSION", 4.8))
        in_metres = as_number("BINUNIT", given.pop("BINUNIT", 1.0)) != 1
        notices = versions.left_out(given)
        if caveat := versions.gate_current_caveat(given, version):
            notices.append(Notice(SIMULATORS_DIFFER, caveat))
        if unknown := versions.too_new(given, version):
            message = (
                f"VERSION={version:g} has no {', '.join(unknown)}; ngspice ignores that, and so does fetfit"
            )
            notices.append(Notice("parameter-ignored", message))
        numbers: dict[str, float] = {}
        others: Given = {}
        for key, value in given.items():
            if key in unknown:
                continue
            is_dc = key in model.optional or key in _INPUTS or model.find(key)
            if is_dc or key in _TERM_NAMES or model.find_small_signal(key):
                value = per_cubic_centimetre(key, as_number(key, value))
                value = numbers[key] = in_microns(key, value) if in_metres and key in _TERM_NAMES else value
            if not is_dc:
                others[key] = value
        versions.check_modes(numbers, version)
        derived = with_derived(numbers, sign_of(polarity), tnom + ZERO_CELSIUS)
        # An optional parameter that changes nothing would only lengthen the table.
        values = {
            key: value
            for key, value in derived.items()
            if key not in others and not (key in model.optional and is_redundant(derived, key))
        }
        return Reading(polarity, values, tnom, others, notices, states_defaults=True)

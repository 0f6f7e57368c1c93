"""How serious each warning is, what it points at, and folding the same one on many devices into one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from model_core.data.device import Device
from model_core.data.health.findings import NOISE_FLOOR
from model_core.errors import Notice
from model_core.modelling.model import Model

# A problem makes the card wrong or unsafe to use. Advice is worth acting on. A note is for the record.
Level = Literal["problem", "advice", "note"]
LEVELS: tuple[Level, ...] = ("problem", "advice", "note")

# Within a level, warnings come in the order of these tables.
_PROBLEMS = (
    "not-finite", "fit-failed", "model-failed", "check-failed", "poor-fit", "dead-device", "polarity-doubt",
    "source-doubt", "implausible-current", "model-message", "module-name", "stopped", "unknown-value",
)  # fmt: skip
# Assumptions lead the advice, since each can make a fit with a small error wrong.
ASSUMPTIONS = (
    "effective-temperature", "adjusted-temperature", "temperature-assumed", "no-geometry", "unit-assumed",
    "column-assumed", "bias-assumed", "kind-assumed", "bias-from-name", "temperature-from-name",
)  # fmt: skip
# Notes that are part of the result, and so are shown with the verdict, under these labels.
OUTCOMES = {"model-chosen": "Model", "adjusted": "Adjusted", "scatter": "Scatter"}
_NOTES = (
    *OUTCOMES, "kink", "gm-id-limit", "at-bound", "bound-widened", "undetermined",
    "trade-off", "held", "step-skipped", "sampled", "binned", "local-fit", "gate-figures", "carried",
    "parameter-folded", "library-section", "filled-down", "devices-parted", "files-joined", "supply-limit",
    "files-passed-over", "simulators-differ", "size-from-card", "duplicate-file", NOISE_FLOOR,
)  # fmt: skip
_ABOUT_SIZE = ("no-geometry", "size-unconfirmed")
_ORDER = {code: place for codes in (_PROBLEMS, ASSUMPTIONS, _NOTES) for place, code in enumerate(codes)}
_PLOTS = {"negative-gm": "gm", "negative-gds": "gds", "gm-id-limit": "gm-id", NOISE_FLOOR: "log-transfer"}
# A fit gives these once for each device or curve concerned, so they are folded into one warning.
ONE_FOR_EACH = ("odd-device", "curve-unused")
# Two notices of one code about one device may say different things, such as two units that were assumed.
# More than that come from one file to a curve, and become one.
_MOST_ALIKE = 2


@dataclass(frozen=True, eq=False)
class RankedNotice(Notice):
    """A warning of a result. It equals any `Notice` with the same code and message."""

    level: Level = "advice"
    # Those of `device_names` as indices into the result's devices, the worst first. Empty for the whole card.
    devices: tuple[int, ...] = ()
    # The messages that this one stands for, if it stands for several.
    details: tuple[str, ...] = ()
    # The key of the device's plot that shows it, if one does.
    plot: str = ""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notice) and (self.code, self.message) == (other.code, other.message)

    def __hash__(self) -> int:
        return hash((self.code, self.message))


def level_of(code: str) -> Level:
    """Return the usual level of a code. An unknown one is advice, so that a new warning is never hidden."""
    if code in _PROBLEMS:
        return "problem"
    return "note" if code in _NOTES else "advice"


def ranked(notices: Iterable[Notice], devices: Sequence[Device] = ()) -> tuple[RankedNotice, ...]:
    """Return each notice once, the most serious first, with its level and its place among `devices`."""
    placed = (_placed(notice, devices) for notice in dict.fromkeys(notices))
    return tuple(sorted(placed, key=lambda n: (LEVELS.index(n.level), _ORDER.get(n.code, len(_ORDER)))))


def data_notices(devices: Sequence[Device], model: Model) -> list[RankedNotice]:
    """Return the devices' own warnings, one for each code however many devices have it."""
    notices = []
    for index, device in enumerate(devices):
        for notice in device.warnings:
            own = replace(_placed(notice), devices=(index,))
            if len(devices) > 1:
                own = replace(own, message=f"{device.name}: {own.message}")
            if _spoils_most(device, notice.code):
                own = replace(own, level="problem")
            elif _is_moot(notice.code, model):
                own = replace(own, level="note")
            notices.append(own)
    return folded_by_code(notices)


def folded_by_code(notices: Iterable[Notice], devices: Sequence[Device] = ()) -> list[RankedNotice]:
    """Return the notices, with those of one code as one if they are many or about several of `devices`."""
    by_code: dict[str, dict[tuple[str, tuple[int, ...]], RankedNotice]] = {}
    for notice in (_placed(each, devices) for each in notices):
        by_code.setdefault(notice.code, {})[notice.message, notice.devices] = notice
    return [notice for alike in by_code.values() for notice in _folded(list(alike.values()))]


def _folded(alike: Sequence[RankedNotice]) -> Sequence[RankedNotice]:
    """Notices of one code as one, in the words of the most serious."""
    alike = sorted(alike, key=lambda notice: LEVELS.index(notice.level))
    devices = tuple(dict.fromkeys(index for notice in alike for index in notice.devices))
    if len(devices) > 1:
        others = f"likewise on {counted(len(devices) - 1, 'other device')}"
    elif len(alike) > _MOST_ALIKE:
        others = f"and {len(alike) - 1} more like it"
    else:
        return alike
    details = tuple(notice.message for notice in alike)
    return [replace(alike[0], message=f"{alike[0].message}; {others}", devices=devices, details=details)]


def counted(count: int, noun: str) -> str:
    """Return words such as "1 device" or "2 devices"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _placed(notice: Notice, devices: Sequence[Device] = ()) -> RankedNotice:
    """Return the notice with a level, and with those of `devices` that it is about by index and by name."""
    if not isinstance(notice, RankedNotice):
        notice = RankedNotice(**vars(notice), level=level_of(notice.code), plot=_PLOTS.get(notice.code, ""))
    if not devices:
        return notice
    indices = notice.devices or tuple(k for k, each in enumerate(devices) if each.name in notice.device_names)
    return replace(notice, devices=indices, device_names=tuple(devices[k].name for k in indices))


def _is_moot(code: str, model: Model) -> bool:
    """Whether the warning is about a size or a body bias that the model has no use for."""
    return (code in _ABOUT_SIZE and not model.sized) or (code == "bias-assumed" and model.three_terminal)


def _spoils_most(device: Device, code: str) -> bool:
    """Whether the health check leaves out more readings than remain."""
    if code == NOISE_FLOOR or code not in device.flags:
        return False
    return bool((device.flags[code] & ~device.counted).sum() > device.counted.sum())

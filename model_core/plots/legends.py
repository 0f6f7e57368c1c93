"""One legend for several plots."""

from collections.abc import Iterable
from typing import NamedTuple

from model_core.plots.description import Key, KeyGroup, Plot
from model_core.plots.families import spread
from model_core.plots.readings import LEFT_OUT

_MOST_KEYS = 14


class Section(NamedTuple):
    """The keys of the plots named in `title`."""

    title: str
    groups: tuple[KeyGroup, ...]


def shared_legend(plots: Iterable[Plot]) -> list[Section]:
    """Plots of one kind, or with the same keys, share a section. Left-out points come last, for all."""
    by_kind: dict[str, list[KeyGroup]] = {}
    left_out = []
    for plot in plots:
        by_kind.setdefault(plot.title, []).extend(group for group in plot.legend if group.title != LEFT_OUT)
        left_out += [group for group in plot.legend if group.title == LEFT_OUT]
    titles: dict[tuple[KeyGroup, ...], list[str]] = {}
    for title, groups in by_kind.items():
        if groups:
            titles.setdefault(_united(groups), []).append(title)
    sections = [Section(_title_of(names), groups) for groups, names in titles.items()]
    return [*sections, Section("", _united(left_out))] if left_out else sections


def _title_of(names: list[str]) -> str:
    """The plots of several figures against one condition go by that condition."""
    conditions = {name.partition(" against ")[2] for name in names}
    return f"Against {min(conditions)}" if len(conditions) == 1 and all(conditions) else ", ".join(names)


def _united(groups: Iterable[KeyGroup]) -> tuple[KeyGroup, ...]:
    """One group for each title. Keys that look alike become one, which stands for the curves of all."""
    united: dict[str, dict[Key, tuple[str, ...]]] = {}
    for title, keys in groups:
        curves_of = united.setdefault(title, {})
        for key in keys:
            look = key._replace(curves=())
            curves_of[look] = tuple(dict.fromkeys((*curves_of.get(look, ()), *key.curves)))
    merged = []
    for title, curves_of in united.items():
        keys = tuple(key._replace(curves=curves_of[key]) for key in sorted(curves_of, key=_order))
        # So many colours are shades of one ramp, which a few of them explain.
        is_ramp = bool(title) and len(keys) > _MOST_KEYS
        merged.append(KeyGroup(title, tuple(spread(keys, _MOST_KEYS // 2)) if is_ramp else keys))
    return tuple(merged)


def _order(key: Key) -> tuple[bool, int, int]:
    return key.style.palette == "alert", key.style.shade, key.style.shape

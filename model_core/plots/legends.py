"""One legend for several plots."""

from collections.abc import Iterable
from typing import NamedTuple

from model_core.plots.description import Key, KeyGroup, Plot
from model_core.plots.readings import LEFT_OUT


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
    sections = [Section(", ".join(names), groups) for groups, names in titles.items()]
    return [*sections, Section("", _united(left_out))] if left_out else sections


def _united(groups: Iterable[KeyGroup]) -> tuple[KeyGroup, ...]:
    """One group for each title. Keys that look alike become one, which stands for the curves of all."""
    united: dict[str, dict[Key, tuple[str, ...]]] = {}
    for title, keys in groups:
        curves_of = united.setdefault(title, {})
        for key in keys:
            look = key._replace(curves=())
            curves_of[look] = tuple(dict.fromkeys((*curves_of.get(look, ()), *key.curves)))
    return tuple(
        KeyGroup(title, tuple(key._replace(curves=curves_of[key]) for key in sorted(curves_of, key=_order)))
        for title, curves_of in united.items()
    )


def _order(key: Key) -> tuple[bool, int, int]:
    return key.style.palette == "alert", key.style.shade, key.style.shape

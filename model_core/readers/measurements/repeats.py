"""Telling apart devices of one size and temperature whose files carry no device number."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model_core.data.curve import BIASES
from model_core.errors import Notice
from model_core.readers.measurements.recordings import Recording

_PARTED = Notice(
    "devices-parted",
    "files of one size and temperature repeat a measurement, so their names are taken to tell devices apart",
)


class _Sweep(NamedTuple):
    """Rounded past any jitter of measured voltages."""

    # The index in BIASES.
    swept: int
    # The end nearer to zero, in half volts.
    start: int
    # The lowest and highest value of each other bias.
    others: tuple[tuple[float, float], ...]


def parted_by_names(recordings: Sequence[Recording], from_folders: frozenset[str]) -> list[list[Recording]]:
    """Where files repeat each other's measurement, their folders or else their names stand for devices.

    Files that the user has picked from a single folder are left together.
    """
    were_found = all(recording.rows.source in from_folders for recording in recordings)
    groups = _parted(recordings, lambda each: each.name.rest_of_folders, were_found)
    if not were_found:
        return groups
    return [part for group in groups for part in _parted(group, lambda each: each.name.rest_of_name, True)]


def _parted(
    recordings: Sequence[Recording], label_of: Callable[[Recording], str], were_found: bool
) -> list[list[Recording]]:
    labels = list(map(label_of, recordings))
    if len(set(labels)) < 2:
        return [list(recordings)]
    sweeps = list(zip(labels, map(_sweep_of, recordings), strict=True))
    # A device that its files name may well have two families of output curves.
    is_anonymous = were_found and not recordings[0].identity
    if not (_most_are_repeated(sweeps) or (is_anonymous and _have_rival_families(sweeps))):
        return [list(recordings)]
    words = {label: re.findall(r"[^_/]+", label) for label in labels}
    shared = set.intersection(*map(set, words.values()))
    groups: dict[str, list[Recording]] = {}
    for label, each in zip(labels, recordings, strict=True):
        identity = " ".join([each.identity, *(word for word in words[label] if word not in shared)]).strip()
        groups.setdefault(label, []).append(
            replace(each, identity=identity, notices=(*each.notices, _PARTED))
        )
    return list(groups.values())


def _most_are_repeated(sweeps: Sequence[tuple[str, _Sweep]]) -> bool:
    labels_with_sweep = Counter(sweep for _, sweep in set(sweeps))
    return 2 * sum(labels_with_sweep[sweep] > 1 for _, sweep in sweeps) >= len(sweeps)


def _have_rival_families(sweeps: Sequence[tuple[str, _Sweep]]) -> bool:
    """Whether two labels each have several curves along the same bias, at whatever steps."""
    levels: dict[tuple[str, int], set[tuple[float, ...]]] = {}
    for label, sweep in sweeps:
        levels.setdefault((label, sweep.swept), set()).update(zip(*sweep.others, strict=True))
    families = Counter(swept for (_, swept), distinct in levels.items() if len(distinct) > 1)
    return max(families.values(), default=0) > 1


def _sweep_of(recording: Recording) -> _Sweep:
    def rounded(volts: float) -> float:
        return float(f"{round(volts, 2):.2g}")

    biases = [recording.rows.bias(name) for name in BIASES]
    swept = int(np.argmax([len(np.unique(values.round(2))) for values in biases]))
    start = round(2 * float(np.abs(biases.pop(swept)).min()))
    return _Sweep(swept, start, tuple((rounded(values.min()), rounded(values.max())) for values in biases))

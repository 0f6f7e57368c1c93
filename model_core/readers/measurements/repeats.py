"""Telling apart devices of one size and temperature whose files carry no device number."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from model_core.data.curve import BIASES
from model_core.errors import Notice
from model_core.readers.measurements.recordings import Recording


def parted_by_names(recordings: Sequence[Recording], from_folders: frozenset[str]) -> list[list[Recording]]:
    """Where most files repeat the sweep of another, their folders or else their names stand for devices.

    Files that the user has picked one by one from a single folder are left together.
    """
    groups = _parted(recordings, lambda recording: recording.name.rest_of_folders)
    if not all(recording.rows.source in from_folders for recording in recordings):
        return groups
    return [part for group in groups for part in _parted(group, lambda each: each.name.rest_of_name)]


def _parted(recordings: Sequence[Recording], label_of: Callable[[Recording], str]) -> list[list[Recording]]:
    labels = list(map(label_of, recordings))
    if len(set(labels)) < 2:
        return [list(recordings)]
    sweeps = list(map(_sweep_of, recordings))
    labels_with_sweep = Counter(sweep for sweep, _ in set(zip(sweeps, labels, strict=True)))
    if 2 * sum(labels_with_sweep[sweep] > 1 for sweep in sweeps) < len(recordings):
        return [list(recordings)]
    notice = Notice(
        "devices-parted",
        "files of one size and temperature repeat the same sweeps, "
        "so their names are taken to tell devices apart",
    )
    words = {label: re.findall(r"[^_/]+", label) for label in labels}
    shared = set.intersection(*map(set, words.values()))
    groups: dict[str, list[Recording]] = {}
    for label, recording in zip(labels, recordings, strict=True):
        identity = " ".join(
            [recording.identity, *(word for word in words[label] if word not in shared)]
        ).strip()
        groups.setdefault(label, []).append(
            replace(recording, identity=identity, notices=(*recording.notices, notice))
        )
    return list(groups.values())


def _sweep_of(recording: Recording) -> tuple[object, ...]:
    """Which bias is swept from about where, and the range of the others, rounded past any jitter."""
    biases = [recording.rows.bias(name) for name in BIASES]
    swept = int(np.argmax([np.abs(np.diff(values)).sum() for values in biases]))
    start = round(2 * float(np.abs(biases.pop(swept)).min()))
    ends = (float(end) for values in biases for end in (values.min(), values.max()))
    return swept, start, *(float(f"{round(end, 2):.2g}") for end in ends)

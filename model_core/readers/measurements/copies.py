"""Files that hold the same readings as another, which must count once."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from model_core.data.curve import Array, Curve, join_points
from model_core.data.device import CONDITIONS, Origin
from model_core.errors import Notice
from model_core.readers.files.folders import copy_notice
from model_core.readers.measurements.recordings import Recording


def without_copies(recordings: Sequence[Recording]) -> list[Recording]:
    """Return the recordings, less those of each file that copies another. The other gets a notice.

    A copy has the same readings, and states no size, temperature or device name that the other does not.
    """
    files: dict[str, list[Recording]] = defaultdict(list)
    for each in recordings:
        files[each.rows.source].append(each)
    if len(files) < 2:
        return list(recordings)
    in_folder = Counter(PurePath(file).parent for file in files)

    def likeness_to_a_copy(file: str) -> tuple[int, int, int]:
        """A copy tends to say less than its original, to lie apart, and to have the longer name."""
        return -len(_statements(files[file])), -in_folder[PurePath(file).parent], len(file)

    originals: dict[object, list[str]] = defaultdict(list)
    notices: dict[str, list[Notice]] = {}
    for file in sorted(files, key=likeness_to_a_copy):
        tables = [each.rows for each in files[file]]
        candidates = originals[_outline(tables)]
        for other in candidates:
            if _statements(files[file]) <= _statements(files[other]) and _hold_the_same(
                tables, [each.rows for each in files[other]]
            ):
                notices[other].append(copy_notice(file, other))
                break
        else:
            candidates.append(file)
            notices[file] = []
    return [
        replace(each, notices=(*each.notices, *notices[each.rows.source]))
        for each in recordings
        if each.rows.source in notices
    ]


def new_curves(known: Sequence[Curve], added: Sequence[Curve]) -> tuple[tuple[Curve, ...], list[Notice]]:
    """Return the `added` curves of a device, less the files that it has already, and a notice for each."""
    known_files = _by_file(known)
    originals = {
        file: other
        for file, curves in _by_file(added).items()
        for other, others in known_files.items()
        if _hold_the_same(curves, others)
    }
    curves = tuple(curve for curve in added if curve.source not in originals)
    return curves, [copy_notice(file, other) for file, other in originals.items()]


def _by_file(curves: Iterable[Curve]) -> dict[str, list[Curve]]:
    files = defaultdict(list)
    for curve in curves:
        files[curve.source].append(curve)
    return files


def _statements(recordings: Iterable[Recording]) -> set[tuple[str, object]]:
    """Return all that a file, its name or the user says about its devices."""
    said: set[tuple[str, object]] = set()
    for each in recordings:
        said |= {
            (name, each.conditions[name]) for name in CONDITIONS if each.origins[name] is not Origin.ASSUMED
        }
        labels = {"identity": each.identity, "polarity": each.given_polarity}
        said |= {(name, label) for name, label in labels.items() if label}
    return said


def _outline(curves: Sequence[Curve]) -> tuple[int, float]:
    """Return the number of readings and the largest current, which tell nearly all files apart."""
    return sum(map(len, curves)), max(float(np.abs(curve.id).max()) for curve in curves)


def _hold_the_same(first: Sequence[Curve], second: Sequence[Curve]) -> bool:
    """Return whether both have the same biases and currents, in whatever order."""

    def readings(curves: Sequence[Curve]) -> Array:
        points = join_points(curves)
        others = (
            np.concatenate(
                [np.zeros(len(c)) if getattr(c, name) is None else getattr(c, name) for c in curves]
            )
            for name in ("ig", "ib")
        )
        columns = np.array([*others, points.vgs, points.vds, points.vbs, points.id])
        return columns[:, np.lexsort(columns)]

    return _outline(first) == _outline(second) and np.array_equal(
        readings(first), readings(second), equal_nan=True
    )

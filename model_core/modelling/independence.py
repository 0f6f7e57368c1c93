"""Choosing, among many parameters, those whose effects the data can tell apart."""

from collections.abc import Sequence

import numpy as np

from model_core.data.curve import Array

# What is left of a column is rounding below this share of it.
_LEAST_OWN_SHARE = 1e-3
# Columns at a smaller angle than this cosine's stand for one effect.
_PARALLEL = 0.9995


def independent_columns(effects: Array, least: float, most: int, first: Sequence[int] = ()) -> list[int]:
    """The columns `first`, and then each time the one with most effect that those so far cannot imitate.

    It ends at `most` columns, or when no column has a root mean square of `least` left. Of parallel
    columns the earliest is taken, so that a model's main parameter goes before its size terms.
    """
    rest = effects / np.sqrt(len(effects))
    needed = np.maximum(least, _LEAST_OWN_SHARE * np.linalg.norm(rest, axis=0))
    chosen: list[int] = []
    while len(chosen) < max(most, len(first)):
        sizes = np.linalg.norm(rest, axis=0)
        if len(chosen) < len(first):
            column = first[len(chosen)]
        elif (usable := sizes > needed).any():
            strongest = np.argmax(np.where(usable, sizes, 0.0))
            overlaps = np.abs(rest[:, strongest] @ rest)
            column = int(np.argmax(usable & (overlaps >= _PARALLEL * sizes * sizes[strongest])))
        else:
            break
        chosen.append(column)
        if sizes[column] > 1e-3 * needed[column]:
            direction = rest[:, column] / sizes[column]
            rest = rest - np.outer(direction, direction @ rest)
    return chosen

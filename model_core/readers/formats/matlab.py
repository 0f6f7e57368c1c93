"""MATLAB's .mat files, up to version 7. Variables and the fields of structures are matched by name."""

import io
import math
import warnings
from collections.abc import Collection, Iterator

import numpy as np

from model_core.data.curve import Array
from model_core.errors import InputError, error_at
from model_core.readers.arrays import blocks_of_arrays
from model_core.readers.block import Block

MAX_VALUES = 50_000_000
_DEEPEST = 4


def is_matlab(content: bytes) -> bool:
    return content.startswith(b"MATLAB ") and b"MAT-file" in content[:30]


def read_matlab(file: str, content: bytes, chosen: Collection[str]) -> list[Block]:
    from scipy.io import loadmat, whosmat  # Slow to import, and other files do without it.

    if content.startswith(b"MATLAB 7.3"):
        raise error_at(file, None, "this MATLAB file is of version 7.3; save it again with save(..., '-v7')")
    try:
        with warnings.catch_warnings(action="ignore"):
            if sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content))) > MAX_VALUES:
                raise error_at(file, None, f"it holds more than the limit of {MAX_VALUES} values")
            variables = loadmat(io.BytesIO(content))
    except InputError:
        raise
    # The library raises whatever its parser happens to meet.
    except Exception as error:
        raise error_at(file, None, f"the MATLAB file is damaged ({str(error)[:80]})") from None
    arrays = {
        name: values
        for variable, value in variables.items()
        if not variable.startswith("__")
        for name, values in _numeric(variable, value, _DEEPEST)
    }
    return blocks_of_arrays(file, arrays, chosen)


def _numeric(name: str, value: object, depth: int) -> Iterator[tuple[str, Array]]:
    """The real vectors and matrices within a variable, named as in `run2.Vg`."""
    if not isinstance(value, np.ndarray) or not value.size:
        return
    if value.dtype.kind in "fiu" and value.ndim <= 2:
        yield name, value.astype(float)
    elif value.dtype.kind in "OV" and depth:
        for number, element in enumerate(value.ravel(), 1):
            own = name if value.size == 1 else f"{name}_{number}"
            if value.dtype.names is None:
                yield from _numeric(own, element, depth - 1)
            for field in value.dtype.names or ():
                yield from _numeric(f"{own}.{field}", element[field], depth - 1)

"""BSIM3's bins, inside which each parameter is P + LP/L + WP/W + PP/(L·W).

That is bilinear in 1/L and 1/W, so bins that share the values at their corners agree along a whole edge.
"""

from collections.abc import Mapping

import numpy as np

from model_core.errors import InputError
from model_core.modelling.abilities import Binning, Size
from model_core.models.bsim3.scaling import MICRON, effective_size

_OFFSET_TERMS = ("LL", "LW", "LWL", "WL", "WW", "WWL")


class Bsim3Binning(Binning):
    local_parameters: tuple[str, ...] = (
        "VTH0", "K1", "K2", "U0", "UA", "UB", "UC", "VSAT", "A0", "AGS", "KETA", "DELTA", "A2", "RDSW",
        "PRWG", "VOFF", "NFACTOR", "ETA0", "ETAB", "CDSCD", "PCLM", "PDIBLC2", "PVAG", "PSCBE1", "KT1",
        "UTE", "AT",
    )  # fmt: skip

    def check(self, values: Mapping[str, float]) -> None:
        if used := [name for name in _OFFSET_TERMS if values.get(name)]:
            raise InputError(
                f"bins cannot be continuous with {used[0]}, which moves the effective size; set it to 0"
            )

    def bin_values(
        self, values: Mapping[str, float], corners: Mapping[Size, Mapping[str, float]]
    ) -> dict[str, float]:
        inverse_sizes = [MICRON / np.array(effective_size(values, *corner)) for corner in corners]
        basis = np.array([[1.0, by_l, by_w, by_l * by_w] for by_w, by_l in inverse_sizes])
        binned = dict(values)
        for name in next(iter(corners.values())):
            binned[name], *terms = np.linalg.solve(
                basis, [local[name] for local in corners.values()]
            ).tolist()
            for letter, term in zip("LWP", terms, strict=True):
                binned[letter + name] = binned.get(letter + name, 0.0) + term
        return binned

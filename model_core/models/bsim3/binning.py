"""BSIM3's bins, inside which each parameter is P + LP/L + WP/W + PP/(L·W).

That is bilinear in 1/L and 1/W, so bins that share the values at their corners agree along a whole edge.
"""

from collections.abc import Mapping

import numpy as np

from model_core.errors import InputError
from model_core.modelling.abilities import Size
from model_core.modelling.channel import Quantity, Values
from model_core.modelling.size_terms import SizeTerms
from model_core.models.bsim3.scaling import MICRON, effective_size

_OFFSET_TERMS = ("LL", "LW", "LWL", "WL", "WW", "WWL")


class Bsim3Binning(SizeTerms):
    local_parameters: tuple[str, ...] = (
        "VTH0", "K1", "K2", "U0", "UA", "UB", "UC", "VSAT", "A0", "AGS", "KETA", "DELTA", "A2", "RDSW",
        "PRWG", "VOFF", "NFACTOR", "ETA0", "ETAB", "CDSCD", "PCLM", "PDIBLC2", "PVAG", "PSCBE1", "KT1",
        "UTE", "AT",
    )  # fmt: skip

    def term_names(self, name: str) -> tuple[str, str, str]:
        return f"L{name}", f"W{name}", f"P{name}"

    def inverse_sizes(self, values: Values, w: float, l: float) -> tuple[Quantity, Quantity]:
        weff, leff = effective_size(values, w, l)
        return MICRON / weff, MICRON / leff

    def check(self, values: Mapping[str, float]) -> None:
        if used := [name for name in _OFFSET_TERMS if values.get(name)]:
            raise InputError(
                f"bins cannot be continuous with {used[0]}, which moves the effective size; set it to 0"
            )

    def bin_values(
        self, values: Mapping[str, float], corners: Mapping[Size, Mapping[str, float]]
    ) -> dict[str, float]:
        inverse_sizes = [self.inverse_sizes(values, *corner) for corner in corners]
        basis = np.array([[1.0, by_l, by_w, by_l * by_w] for by_w, by_l in inverse_sizes])
        binned = dict(values)
        for name in next(iter(corners.values())):
            binned[name], *terms = np.linalg.solve(
                basis, [local[name] for local in corners.values()]
            ).tolist()
            for term, value in zip(self.term_names(name), terms, strict=True):
                binned[term] = binned.get(term, 0.0) + value
        return binned

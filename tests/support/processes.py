"""IHP's two whole processes in ../shared, split into the sizes that a fit sees and those that test it."""

from dataclasses import dataclass

import numpy as np

from tests.support.measured import SHARED, five_errors, scorer

FIGURES = ("on", "log", "gm", "gds", "off", "on, left out")


@dataclass(frozen=True)
class Process:
    name: str
    oxide: float
    # W and L in micrometres.
    left_out: tuple[tuple[float, float], ...]
    # The six FIGURES of a plain least-squares fit of 118 BSIM4 parameters, which a card must not exceed.
    targets: tuple[float, ...]

    @property
    def folder(self):
        return SHARED / "data" / "processes" / self.name

    def files(self, left_out=False):
        sweeps = [path for path in sorted(self.folder.glob("*~dc_*")) if "_vth" not in path.name]
        return [path for path in sweeps if (_size_in_um(path) in self.left_out) == left_out]

    def figures(self, card):
        """The medians over the devices, as ngspice gives them, in the order of FIGURES."""
        fitted, unseen = (
            np.nanmedian(list(five_errors(card, self.files(left_out)).values()), axis=0)
            for left_out in (False, True)
        )
        return np.append(fitted, unseen[0])


def _size_in_um(path):
    device = scorer().read_device(path)
    return round(device.w * 1e6, 3), round(device.l * 1e6, 3)


NMOS_LV = Process(
    "ihp_nmos_lv",
    2.6e-9,
    (
        (0.15, 0.15), (0.18, 0.14), (0.3, 0.14), (0.3, 0.5), (0.6, 0.5),
        (2, 0.13), (5, 0.13), (10, 0.14), (10, 1.2),
    ),
    (0.047, 0.036, 0.068, 0.14, 0.14, 0.070),
)  # fmt: skip
PMOS_HV = Process(
    "ihp_pmos_hv",
    7.4e-9,
    ((0.3, 0.3), (0.3, 1.2), (0.6, 1.2), (2, 3), (5, 5), (10, 0.5)),
    (0.019, 0.027, 0.032, 0.082, 0.11, 0.024),
)
PROCESSES = (NMOS_LV, PMOS_HV)

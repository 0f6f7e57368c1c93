"""A simulated transistor whose current is known in closed form, written out in pieces."""

import numpy as np

DRAINS = np.arange(0, 5.1, 0.5)
GATES = (2.0, 3.0, 4.0)


def current(vgs, vds):
    """Of an NMOS, in amperes and to six digits."""
    return float(f"{1e-4 * max(vgs - 0.7, 0) ** 2 * np.tanh(vds):.6g}")


FAMILY = [(vgs, vds, current(vgs, vds)) for vgs in GATES for vds in DRAINS]


def lines(rows, separator=","):
    return "".join(
        separator.join(c if isinstance(c, str) else f"{c:.9g}" for c in row) + "\n" for row in rows
    )


def output(vgs, separator=",", sign=1):
    return lines(((sign * vds, sign * current(vgs, vds)) for vds in DRAINS), separator)


def transfer(vds, separator=",", sign=1):
    return lines(((sign * vgs, sign * current(vgs, vds)) for vgs in DRAINS), separator)


def assert_points(device, expected, rtol=1e-9):
    """`expected` has a Vgs, a Vds and an Id for each point, in any order."""
    points = zip(device.points.vgs, device.points.vds, device.points.id, strict=True)
    np.testing.assert_allclose(sorted(points), sorted(expected), rtol=rtol, atol=1e-15)


def codes(device):
    return {notice.code for notice in device.warnings}

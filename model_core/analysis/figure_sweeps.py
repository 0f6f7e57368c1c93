"""The sweeps and readings that figures are taken from, as measured or as a card gives them."""

from dataclasses import replace
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from model_core.analysis.derivatives import FEWEST_POINTS, condensed
from model_core.analysis.traces import sound_points, sweeps_of
from model_core.analysis.transfer import Transfer, Unknown, is_linear
from model_core.data.curve import Array, Indices
from model_core.data.device import Device, sign_of
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.units import format_si

NamedBias = Literal["on", "off", "linear"]
# Voltages closer than this are one setting.
_SAME_VOLTAGE = 4e-3
_MOST_BODY_BIASES = 8


class _Selection:
    """Which of a device's sweeps and readings the figures use.

    It holds no reference to the device, which is its key in a weak cache.
    """

    def __init__(self, device: Device) -> None:
        sign, points = sign_of(device.polarity), device.points
        self.sound = sound_points(device)
        traces = [
            (sign * t.fixed["vds"], sign * t.fixed["vbs"], rows)
            for t in sweeps_of(device, "vgs")
            if sign * t.fixed["vds"] > 0 and len(rows := t.rows[self.sound[t.rows]]) >= FEWEST_POINTS
        ]
        body = min((vbs for _, vbs, _ in traces), key=abs, default=0.0)
        unbiased = [trace for trace in traces if trace[1] == body]
        others = [trace for trace in traces if trace[0] == unbiased[0][0] and trace[1] != body]

        def transfers(chosen: list[tuple[float, float, Indices]]) -> list[Transfer]:
            made = (
                Transfer(*condensed(sign * points.vgs[rows], sign * points.id[rows]), vds, vbs, device.floor)
                for vds, vbs, rows in chosen
            )
            return [transfer for transfer in made if len(transfer.vgs) >= FEWEST_POINTS]

        # At the body bias nearest zero: the lowest Vds, and the highest if there is another.
        self.by_drain = transfers(unbiased[:1] + unbiased[1:][-1:])
        self.by_body = transfers(others[:: len(others) // _MOST_BODY_BIASES + 1])
        self.bias_rows = _named_bias_rows(device, sign)


def _named_bias_rows(device: Device, sign: int) -> dict[NamedBias, Indices]:
    """The readings at the biases of Ion, Ioff and Idlin."""
    vgs, vds, vbs = sign * device.points.vgs, sign * device.points.vds, np.abs(device.points.vbs)
    rows = np.flatnonzero((vds > _SAME_VOLTAGE) & ~device.excluded)

    def least(among: Indices, values: Array) -> Indices:
        return np.compress(values <= values.min(initial=np.inf) + _SAME_VOLTAGE, among)

    rows = least(rows, vbs[rows])
    top, zero = least(rows, -vgs[rows]), rows[np.abs(vgs[rows]) <= _SAME_VOLTAGE]
    return {"on": least(top, -vds[top]), "off": least(zero, -vds[zero]), "linear": least(top, vds[top])}


_SELECTIONS: WeakKeyDictionary[Device, _Selection] = WeakKeyDictionary()


class FigureSweeps:
    """The transfer sweeps and single readings of one device, with the signs of an NMOS.

    With a card, the model's currents replace the measured ones, at the same biases.

    `like` gives the model another size or temperature than the device's.
    """

    def __init__(self, device: Device, card: Card | None = None, like: Device | None = None) -> None:
        if device not in _SELECTIONS:
            _SELECTIONS[device] = _Selection(device)
        self.device, self._card, self._like = device, card, like or device
        self.sign, self._selection = sign_of(device.polarity), _SELECTIONS[device]

    @cached_property
    def low(self) -> Transfer:
        """The transfer sweep at the lowest Vds and the body bias nearest zero."""
        if not self._selection.by_drain:
            swept = any(curve.swept == "vgs" for curve in self.device.curves)
            raise Unknown("too few sound readings along Vgs" if swept else "needs an Id–Vgs sweep")
        return self._measured_or_modelled(self._selection.by_drain[0])

    @property
    def linear(self) -> Transfer:
        if not self.low.is_linear:
            raise Unknown("needs an Id–Vgs sweep at a small Vds")
        return self.low

    @cached_property
    def high(self) -> Transfer:
        if len(self._selection.by_drain) < 2:
            raise Unknown("needs Id–Vgs sweeps at two values of Vds")
        return self._measured_or_modelled(self._selection.by_drain[1])

    @property
    def body_biased(self) -> list[Transfer]:
        return [self._measured_or_modelled(transfer) for transfer in self._selection.by_body]

    def reading(self, named: NamedBias) -> tuple[float, tuple[float, float, float]]:
        """The current, and its Vgs, Vds and Vbs, with their physical signs."""
        rows, points = self._selection.bias_rows[named], self.device.points
        if not len(rows):
            raise Unknown(
                "needs a reading at Vgs = 0" if named == "off" else "needs a reading with Vds applied"
            )
        # In a fine sweep the neighbours of the last reading are not repeats of it.
        pick = np.argmin if named == "linear" else np.argmax
        drain = self.sign * points.vds[rows]
        rows = rows[np.abs(drain - drain[pick(drain)]) <= 0.01 * drain[pick(drain)]]
        sound = rows[self._selection.sound[rows]]
        vgs, vds, vbs = (
            float(bias[sound if len(sound) else rows].mean()) for bias in (points.vgs, points.vds, points.vbs)
        )
        if named != "off" and is_linear(abs(vds), abs(vgs)) != (named == "linear"):
            raise Unknown(
                f"needs a reading at the highest Vgs and a {'small' if named == 'linear' else 'large'} Vds"
            )
        if self._card:
            return float(self._model(np.array([vgs]), vds, vbs)[0]), (vgs, vds, vbs)
        if not len(sound):
            raise Unknown("the reading at that bias is flagged")
        current = float(points.id[sound].mean())
        if self.sign * current < self.device.floor:
            raise Unknown(f"below the noise floor of {format_si(self.device.floor, 'A')}")
        return current, (vgs, vds, vbs)

    def _measured_or_modelled(self, measured: Transfer) -> Transfer:
        if not self._card:
            return measured
        sign = self.sign
        current = sign * self._model(sign * measured.vgs, sign * measured.vds, sign * measured.vbs)
        if not np.isfinite(current).all():
            raise Unknown("the model's current is not finite")
        return replace(measured, id=current)

    def _model(self, vgs: Array, vds: float, vbs: float) -> Array:
        assert self._card
        try:
            with np.errstate(all="ignore"):
                return self._card.currents(self._like, vgs, np.full_like(vgs, vds), np.full_like(vgs, vbs)).id
        except InputError as error:
            raise Unknown(str(error)) from None

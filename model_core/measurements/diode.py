"""The current of the junction between the body and the drain or the source, and the size of a test diode."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import sign_of
from model_core.data.small_signal import Capacitance, Diode
from model_core.data.small_signal_points import junction_points
from model_core.errors import InputError
from model_core.measurements.kind import Column, Kind, Trace, log_error, log_residuals, thinned
from model_core.modelling.card import Card
from model_core.modelling.channel import Instance, Quantity
from model_core.modelling.model import Model
from model_core.modelling.plan import Plan
from model_core.readers.block import Block
from model_core.readers.measurements.diodes import diodes_in
from model_core.readers.options import ReadOptions
from model_core.units import ZERO_CELSIUS, format_si

# On the error of ln(I). A circuit keeps its junctions in reverse, so that side counts more.
_FORWARD_WEIGHT, _REVERSE_WEIGHT = 0.1, 0.3


class DiodeKind(Kind[Diode]):
    name, holds, subject = "diode", Diode, "junction current"
    miss_code = "junction-miss"
    # The error is that of the logarithm, so this is a factor of two.
    error_limit = 0.7

    def read(self, block: Block, options: ReadOptions) -> list[Diode]:
        return diodes_in(block, options)

    def traces(self, diode: Diode) -> list[Trace]:
        x = Column("voltage", "Forward bias", "V", diode.voltage)
        y = Column("current", "|I|", "A", diode.current, logarithmic=True)
        return [Trace("diode", "Junction I–V", junction_label(diode), x, y)]

    def details(self, diode: Diode) -> list[tuple[str, str]]:
        return junction_details(diode)

    def has_junction_size(self, diode: Diode) -> bool:
        return True

    def predict(self, card: Card, diode: Diode) -> Array | None:
        """Return the forward current of all M junctions, in amperes."""
        instance = diode_instance(card, 1.0, diode.temperature)
        junction = diode.side, diode.area, diode.perimeter
        current = card.model.charges.junction_current(card, instance, *junction, diode.voltage)
        return None if current is None else diode.m * current

    def residuals(self, card: Card, diode: Diode) -> Array:
        diode = _fitted_part(diode)
        current = self.predict(card, diode)
        if current is None:
            raise InputError(f"{diode.source}: {card.model.name} has no junction current")
        weights = np.where(diode.voltage < 0, _REVERSE_WEIGHT, _FORWARD_WEIGHT)
        return np.asarray(weights * log_residuals(current, diode.current))

    def error(self, card: Card, diode: Diode) -> float | None:
        """Return the RMS error of ln(I), over the points that show the junction and not the bench."""
        current, clear = self.predicted(card, diode), junction_points(diode)
        return None if current is None else log_error(current[clear], diode.current[clear])

    def why_unsuited(self, model: Model, diode: Diode) -> str:
        if not junction_points(diode).any():
            return "its current is within the noise of the bench"
        return "" if model.charges.diode_fits([diode], {}) else f"{model.name} has no junction current to fit"

    def plans_after_dc(self, card: Card, diodes: Sequence[Diode], found: Collection[str]) -> list[Plan]:
        return card.model.charges.diode_fits(diodes, card.all_numbers())


# Finding the points takes as long as predicting their current, and a fit asks in every iteration.
@lru_cache(maxsize=256)
def _fitted_part(diode: Diode) -> Diode:
    rows = np.flatnonzero(junction_points(diode))[thinned(len(diode.voltage))]
    return replace(diode, voltage=diode.voltage[rows], current=diode.current[rows])


def diode_instance(card: Card, width: Quantity, celsius: float) -> Instance:
    """Return the instance that stands for a diode, which has no gate. `width` is in metres."""
    kelvins = card.simulated_at(celsius) + ZERO_CELSIUS, card.tnom + ZERO_CELSIUS
    return Instance(width, 1.0, 1.0, *kelvins, sign_of(card.polarity))


def junction_label(curve: Capacitance | Diode) -> str:
    """Return its entry in a legend, such as "drain, 100 µm², 40 µm"."""
    return f"{curve.side}, {curve.area * 1e12:.6g} µm², {format_si(curve.perimeter, 'm')}"


def junction_details(curve: Capacitance | Diode) -> list[tuple[str, str]]:
    """Return its side, area and perimeter, each with a label."""
    return [
        ("Side", curve.side),
        ("Area", f"{curve.area * 1e12:g} µm²"),
        ("Perimeter", format_si(curve.perimeter, "m")),
    ]

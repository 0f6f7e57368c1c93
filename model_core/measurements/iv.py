"""A transistor's drain current against its biases.

Its curves are gathered from many files into a `Device`, by `reading/pipeline.py`. They alone are fitted in
the steps of a recipe, each with its own region and weights, and have several errors and plots.
"""

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.measurements.kind import Column, Kind, Trace
from model_core.modelling.card import Card


class IvKind(Kind[Device]):
    name, holds, subject = "iv", Device, "drain current"

    def traces(self, device: Device) -> list[Trace]:
        traces = []
        for curve in device.curves:
            bias = curve.swept or "vds"
            x, y = Column(bias, bias.capitalize(), "V", curve.bias(bias)), Column("id", "Id", "A", curve.id)
            traces.append(Trace(f"id-{bias}", f"Id against {x.label}", device.name, x, y))
        return traces

    def predict(self, card: Card, device: Device) -> Array:
        points = device.points
        return card.currents(device, points.vgs, points.vds, points.vbs).id

    def residuals(self, card: Card, device: Device) -> Array:
        """Return the relative error of each current that counts, or that relative to the noise floor."""
        measured = device.points.id
        errors = (self.predict(card, device) - measured) / np.maximum(np.abs(measured), device.floor)
        return np.asarray(errors[..., device.counted])

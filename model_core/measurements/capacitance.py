"""C-V curves: of a gate, a MOS capacitor, a junction, or a discrete part's terminals."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import PurePath
from types import MappingProxyType

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import Polarity, channel_type, sign_of
from model_core.data.small_signal import KIND_TITLES, Capacitance
from model_core.errors import InputError, Notice
from model_core.measurements import gate_figures
from model_core.measurements.diode import diode_instance, junction_details, junction_label
from model_core.measurements.kind import Column, Figures, Kind, Trace, rms, thinned
from model_core.modelling.card import Card
from model_core.modelling.model import Model
from model_core.modelling.parameter import Role
from model_core.modelling.plan import Plan
from model_core.readers.block import Block
from model_core.readers.measurements.capacitance import capacitances_in
from model_core.readers.options import ReadOptions

_TERMINAL = ("ciss", "coss", "crss")
_GATE = ("gate", "gate-channel", "capacitor")
# A long channel that is off leaves next to nothing, so errors there are relative to this share of the top.
_CHANNEL_FLOOR = 0.1


class CvKind(Kind[Capacitance]):
    name, holds, subject = "capacitance", Capacitance, "capacitance"
    tests_charges = True
    figure_units = MappingProxyType({"TOX": "m", "NSUB": "/cm³", "VFB": "V"})

    def read(self, block: Block, options: ReadOptions) -> list[Capacitance]:
        return capacitances_in(block, options)

    def traces(self, curve: Capacitance) -> list[Trace]:
        terminal = curve.kind in _TERMINAL
        bias = "Vds" if terminal else "Reverse bias" if curve.kind == "junction" else "Gate voltage"
        x = Column("voltage", bias, "V", curve.voltage)
        y = Column("capacitance", "C", "F", curve.farads, logarithmic=terminal)
        if terminal:
            return [Trace("cv-terminal", "Ciss, Coss and Crss", KIND_TITLES[curve.kind], x, y)]
        remark = "the model inverts, which a bare capacitor may not" if curve.kind == "capacitor" else ""
        return [Trace(f"cv-{curve.kind}", f"{KIND_TITLES[curve.kind]} C–V", _label(curve), x, y, remark)]

    def details(self, curve: Capacitance) -> list[tuple[str, str]]:
        return junction_details(curve) if self.has_junction_size(curve) else []

    def has_junction_size(self, curve: Capacitance) -> bool:
        return curve.kind == "junction"

    def predict(self, card: Card, curve: Capacitance) -> Array | None:
        """Return the capacitance of all M structures, in farads."""
        charges = card.model.charges
        if not curve.is_usable or curve.kind not in charges.curve_kinds:
            return None
        if curve.kind == "junction":
            # The width is that of an instance whose offset leaves no sidewall under a gate.
            width = 2 * card.model.value_of(Role.WIDTH_OFFSET, card.values)
            diode = diode_instance(card, width, curve.temperature)
            junction = charges.source_junction if curve.side == "source" else charges.junction
            return curve.m * junction(card, diode, curve.area, curve.perimeter, -curve.voltage)
        placed, instance = card.placed(curve.w, curve.l, curve.m, curve.temperature)
        if curve.kind in _TERMINAL:
            return curve.m * charges.terminal(placed, instance, curve.kind, curve.voltage)
        zero = np.zeros(len(curve.voltage))
        gate = charges.gate(placed, instance, sign_of(card.polarity) * curve.voltage, zero, zero)
        return np.asarray(curve.m * (gate.channel if curve.kind == "gate-channel" else gate.total))

    def residuals(self, card: Card, curve: Capacitance) -> Array:
        rows = thinned(len(curve.voltage))
        curve = replace(curve, voltage=curve.voltage[rows], farads=curve.farads[rows])
        farads = self.predicted(card, curve)
        if farads is None:
            raise InputError(f"{curve.source}: the card leaves no channel in a gate of this size")
        return np.asarray((farads - curve.farads) / _scale(curve))

    def error(self, card: Card, curve: Capacitance) -> float | None:
        """Return the RMS error relative to each reading."""
        misses = self._misses(card, curve)
        return None if misses is None else rms(misses / curve.farads)

    def judged_error(self, card: Card, curve: Capacitance) -> float | None:
        """Return the RMS error as the fit weighs it, so that a channel that is off does not dominate."""
        misses = self._misses(card, curve)
        return None if misses is None else rms(misses / _scale(curve))

    def _misses(self, card: Card, curve: Capacitance) -> Array | None:
        """In farads. None for a bare capacitor, which has no source to invert it as a simulated gate has."""
        farads = None if curve.kind == "capacitor" else self.predicted(card, curve)
        return None if farads is None else farads - curve.farads

    def why_unsuited(self, model: Model, curve: Capacitance) -> str:
        charges = model.charges
        return "" if curve.kind in charges.curve_kinds else f"{model.name} takes {charges.curves_taken}"

    def why_unused(self, card: Card, curve: Capacitance) -> str:
        shown = _polarity_by_shape(curve) if curve.polarity is None else None
        if shown and shown != card.polarity:
            return (
                f"it is not used: by its shape, this capacitor has the body of {channel_type(shown)} "
                f"devices, and the card is {channel_type(card.polarity)}; give --polarity {shown}"
            )
        return super().why_unused(card, curve)

    def figures(self, curves: Sequence[Capacitance], sign: int) -> Figures:
        """Return TOX in metres, NSUB per cm³ and VFB in volts, as far as the gate curves show them."""
        tox, notices = gate_figures.oxide_thickness(_gates(curves), sign)
        if values := gate_figures.doping_and_flat_band(_gates(curves), sign):
            doping, flat_band = values["NSUB"], values["VFB"]
            message = f"the gate capacitance gives a doping of {doping:.2g} /cm³ and VFB = {flat_band:.3f} V"
            notices.append(Notice("gate-figures", message))
        return Figures(({"TOX": tox} if tox else {}) | values, notices)

    def measured_values(self, card: Card, curves: Sequence[Capacitance]) -> Plan | None:
        model, gates, sign = card.model, _gates(curves), sign_of(card.polarity)
        parameters = (*model.parameters, *model.small_signal_parameters)
        oxide = next((parameter.name for parameter in parameters if parameter.role is Role.OXIDE), None)
        tox, _ = gate_figures.oxide_thickness(gates, sign)
        measured = {oxide: (tox, "from the gate capacitance")} if oxide and tox else {}
        overlaps = gate_figures.overlaps(gates, sign)
        measured |= {name: (value, "") for name, value in overlaps.items() if model.find_small_signal(name)}
        return Plan(curves=gates, measured=measured) if measured else None

    def plans_before_dc(self, card: Card, curves: Sequence[Capacitance]) -> list[Plan]:
        tox, _ = gate_figures.oxide_thickness(_gates(curves), sign_of(card.polarity))
        # Without the oxide, gate curves can say nothing of the DC parameters.
        early = [curve for curve in curves if curve.is_usable and (tox or curve.kind not in _GATE)]
        return card.model.charges.fits_before_dc(early, card.all_numbers())

    def plans_after_dc(self, card: Card, curves: Sequence[Capacitance], found: Collection[str]) -> list[Plan]:
        usable = [curve for curve in curves if curve.is_usable]
        return card.model.charges.fits_after_dc(usable, card.all_numbers(), found)


def _gates(curves: Sequence[Capacitance]) -> list[Capacitance]:
    return [curve for curve in curves if curve.is_usable and curve.kind in _GATE]


def _polarity_by_shape(curve: Capacitance) -> Polarity | None:
    """A bare capacitor is highest in accumulation, which takes a negative gate over the body of an NMOS."""
    if curve.kind != "capacitor" or not curve.is_usable:
        return None
    first, last = curve.farads[[0, -1]]
    if min(first, last) > gate_figures.DEPLETED * max(first, last):
        return None
    return "n" if first > last else "p"


def _scale(curve: Capacitance) -> Array:
    """What each point's error is relative to in a fit, in farads."""
    least = _CHANNEL_FLOOR * curve.farads.max() if curve.kind == "gate-channel" else 0.0
    return np.maximum(curve.farads, least)


def _label(curve: Capacitance) -> str:
    if curve.kind == "junction" and curve.area:
        size = junction_label(curve)
    elif curve.w and curve.l:
        size = f"{curve.w * 1e6:.4g}/{curve.l * 1e6:.4g} µm"
    else:
        return PurePath(curve.source).name
    return size if curve.m == 1 else f"{size} × {curve.m:g}"

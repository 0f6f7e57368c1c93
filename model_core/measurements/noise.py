"""Noise spectra of the drain current, or referred to the gate."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import Device
from model_core.data.small_signal import Spectrum
from model_core.errors import InputError, Notice
from model_core.measurements.kind import DISTINCT_RATIO, Column, Kind, Trace, log_error, log_residuals
from model_core.modelling.card import Card, OperatingPoint
from model_core.modelling.model import Model
from model_core.modelling.operating_point import gate_voltage_for
from model_core.modelling.plan import Plan
from model_core.readers.block import Block
from model_core.readers.measurements.spectra import spectra_in
from model_core.readers.options import ReadOptions


class NoiseKind(Kind[Spectrum]):
    name, holds, subject = "noise", Spectrum, "noise"

    def read(self, block: Block, options: ReadOptions) -> list[Spectrum]:
        return spectra_in(block, options)

    def traces(self, spectrum: Spectrum) -> list[Trace]:
        if spectrum.input_referred:
            key, title, symbol, unit = "noise-gate", "Input-referred noise", "Svg", "V²/Hz"
        else:
            key, title, symbol, unit = "noise", "Drain noise", "Sid", "A²/Hz"
        x = Column("frequency", "Frequency", "Hz", spectrum.frequency, logarithmic=True)
        y = Column("density", symbol, unit, spectrum.density, logarithmic=True)
        return [Trace(key, title, spectrum.name.removeprefix("Noise at "), x, y)]

    def predict(self, card: Card, spectrum: Spectrum) -> Array:
        """Return thermal and flicker noise together, in A²/Hz, or in V²/Hz if referred to the gate."""
        vgs, point = _operating_point(card, spectrum)
        placed, instance = card.placed(spectrum.w, spectrum.l, spectrum.m, spectrum.temperature)
        noise = card.model.noise
        drain = noise.drain(placed, instance, np.array(vgs), np.array(spectrum.vds), np.array(spectrum.vbs))
        density = drain.thermal + drain.flicker / spectrum.frequency ** noise.frequency_exponent(placed)
        return np.asarray(density / point.gm**2 if spectrum.input_referred else density)

    def residuals(self, card: Card, spectrum: Spectrum) -> Array:
        return log_residuals(self.predict(card, spectrum), spectrum.density)

    def error(self, card: Card, spectrum: Spectrum) -> float | None:
        """Return the RMS error of the density's logarithm."""
        density = self.predicted(card, spectrum)
        return None if density is None else log_error(density, spectrum.density)

    def why_unsuited(self, model: Model, spectrum: Spectrum) -> str:
        return "" if model.noise.coefficient else f"{model.name} has no noise parameter to fit"

    def completed(self, spectrum: Spectrum, devices: Sequence[Device]) -> Spectrum:
        """A spectrum without a size is that of the one device measured. Without any, its bias is in doubt."""
        if not devices and (spectrum.vgs is not None or spectrum.input_referred):
            message = (
                "no I-V curves give the drain current and gm at this bias, so the noise parameters hold only "
                "with the card's own DC values; add I-V curves of the device"
            )
            unknown = Notice("unknown-value", f"{spectrum.source}: {message}")
            spectrum = replace(spectrum, warnings=tuple(dict.fromkeys((*spectrum.warnings, unknown))))
        if spectrum.w and spectrum.l:
            return spectrum
        if len({(device.size, device.m) for device in devices}) != 1:
            cause = "the devices have several sizes" if devices else "no I-V curves give its size"
            raise InputError(f"{spectrum.source}: {cause}, so write W = and L = above this spectrum")
        return replace(spectrum, w=devices[0].size[0], l=devices[0].size[1], m=devices[0].m)

    def plans_after_dc(self, card: Card, spectra: Sequence[Spectrum], found: Collection[str]) -> list[Plan]:
        """Fit the flicker noise. The thermal floor is the simulator's, and has no parameter."""
        noise, biased = card.model.noise, [_operating_point(card, spectrum) for spectrum in spectra]
        # The DC values are final, so a gate voltage that gives a stated current is searched for only once.
        spectra = [replace(each, vgs=vgs) for each, (vgs, _) in zip(spectra, biased, strict=True)]
        currents = [abs(float(point.id)) for _, point in biased]
        starts, held = {}, {}
        if exponent := noise.current_exponent:
            if max(currents) >= DISTINCT_RATIO * min(currents):
                starts[exponent] = 1.0
            else:
                held[exponent] = card.all_numbers()[exponent], "it takes spectra at two drain currents"
        # A coefficient of 1 is far above any real one, so the flicker term alone shows and gives the scale.
        probe = starts | {noise.coefficient: 1.0}
        excess = np.concatenate([self.residuals(_with_values(card, each, probe), each) for each in spectra])
        # It is read at the point where the flicker noise is the largest share of what was measured.
        coefficient = float(np.exp(-excess.max()))
        return [Plan(curves=spectra, starts={noise.coefficient: coefficient} | starts, held=held)]


def _operating_point(card: Card, spectrum: Spectrum) -> tuple[float, OperatingPoint]:
    """The gate voltage in volts, and the currents and slopes there. Raises `InputError` if it is off."""
    placed, instance = card.placed(spectrum.w, spectrum.l, spectrum.m, spectrum.temperature)
    vgs, vds, vbs = spectrum.vgs, np.array(spectrum.vds), np.array(spectrum.vbs)
    if vgs is None:
        vgs = float(gate_voltage_for(placed, instance, np.array(spectrum.id), vds, vbs))
    point = placed.evaluate(
        vgs, vds, vbs, w=instance.w, l=instance.l, m=instance.m, temperature=spectrum.temperature
    )
    if not point.gm:
        raise InputError(f"{spectrum.source}: the model is off at this bias ({spectrum.name})")
    return vgs, point


def _with_values(card: Card, spectrum: Spectrum, values: Mapping[str, float]) -> Card:
    """The card, or its bin for the spectrum's size, with these noise values."""
    card = card.for_size(*card.size(spectrum.w, spectrum.l, spectrum.m)[:2])
    return replace(card, small_signal_values={**card.small_signal_values, **values})

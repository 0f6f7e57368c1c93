"""Measuring an exported card in ngspice: its currents, its capacitances and its noise.

The decks are written from numbers alone. No text of an imported card or a data file reaches ngspice.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from model_core.data.curve import Array
from model_core.data.device import sign_of
from model_core.data.small_signal import Capacitance, Spectrum
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.modelling.pins import Currents
from model_core.modelling.small_signal import GATE_OFF_VOLTS
from model_core.spice.ngspice import run_deck
from model_core.spice.writing.cards import definition_lines, instance_line
from model_core.spice.writing.dialects import Dialect

_OPTIONS = ".options gmin=1e-15 reltol=1e-6"
# In amperes.
FINE_ABSTOL = 1e-15
# Low enough that no lead resistance shields a capacitance.
_HERTZ = 10.0
# For each kind of curve: the pin that is driven, and those whose current is read.
_BRIDGES = {
    "gate": ("g", "g"),
    "gate-channel": ("g", "ds"),
    "junction": ("d", "b"),
    "ciss": ("g", "g"),
    "coss": ("d", "d"),
    "crss": ("d", "g"),
}
MEASURABLE_KINDS = tuple(_BRIDGES)

# W and L in metres, and M.
Placement = tuple[float, float, float]


@dataclass(frozen=True)
class Bench:
    """One card, exported for its example instance, in one ngspice. Any thread may use it.

    Its methods raise `InputError` if ngspice gives no result, and `Stopped` once `should_stop` says so.
    """

    program: str
    card: Card
    dialect: Dialect
    kicad_mode: bool = False
    should_stop: Callable[[], bool] = lambda: False
    abstol: float = FINE_ABSTOL
    # Gathers the warnings of all runs.
    complaints: set[str] = field(default_factory=set)

    def currents(self, placement: Placement, celsius: float, biases: Array) -> Currents:
        """Into the drain and the body, in amperes. The rows of `biases` are Vgs, Vds and Vbs."""
        count = biases.shape[1]
        if self.card.model.is_native:
            lines = [
                line
                for k, (vgs, vds, vbs) in enumerate(biases.T)
                for line in self._biased(k, placement, (vgs, vds, 0.0, vbs))
            ]
            commands = ["op", *(f"print i(v{pin}{k})" for pin in "db" for k in range(count))]
        else:
            # A subcircuit is slow to load, so one instance steps through the biases.
            lines = ["vstep step 0 0", self._instance(0, placement), "vs0 s0 0 0"]
            for pin, volts in zip("gdb", biases, strict=True):
                lines += [*_stepped_source(pin, volts), f"v{pin}0 {pin}0 {pin}_set 0"]
            commands = [f"dc vstep 0 {count - 1} 1", "print col i(vd0)", "print col i(vb0)"]
        return Currents(*-self._run(lines, celsius, commands, 2 * count).reshape(2, count))

    def capacitances(self, curves: Sequence[Capacitance]) -> list[Array]:
        """In farads, at the voltages of each curve. All have one temperature, and are `MEASURABLE_KINDS`."""
        lines: list[str] = []
        prints: list[str] = []
        for curve in curves:
            (driven, sensed), placement = _BRIDGES[curve.kind], self.card.size(curve.w, curve.l, curve.m)
            layout = {"AD": curve.area, "PD": curve.perimeter} if curve.kind == "junction" else {}
            for volts in curve.voltage:
                k = len(prints)
                lines += self._biased(k, placement, self._pin_voltages(curve, volts), driven, layout)
                prints.append(f"print imag({'+'.join(f'i(v{pin}{k})' for pin in sensed)})")
        commands = [f"ac lin 1 {_HERTZ} {_HERTZ}", *prints]
        farads = np.abs(self._run(lines, curves[0].temperature, commands, len(prints))) / (2 * np.pi * _HERTZ)
        return np.split(farads, np.cumsum([len(curve.voltage) for curve in curves[:-1]]).astype(int))

    def noise(self, spectra: Sequence[Spectrum]) -> list[Array]:
        """The density in the drain, in A²/Hz, at the first and last frequency of each spectrum.

        All have one temperature, and state their Vgs.
        """
        lines, commands = [], []
        for k, spectrum in enumerate(spectra):
            assert spectrum.vgs is not None
            placement = self.card.size(spectrum.w, spectrum.l, spectrum.m)
            lines += self._biased(k, placement, (spectrum.vgs, spectrum.vds, 0.0, spectrum.vbs), "g")
            lines.append(f"h{k} out{k} 0 vd{k} 1")
            # Some versions drop the last of two points, so there are three.
            low, high = spectrum.frequency[[0, -1]]
            commands += [f"noise v(out{k}) vg{k} lin 3 {low:.17g} {high:.17g}", f"setplot noise{2 * k + 1}"]
            commands += ["print onoise_spectrum[0]", "print onoise_spectrum[2]"]
        return list(self._run(lines, spectra[0].temperature, commands, 2 * len(spectra)).reshape(-1, 2) ** 2)

    def _pin_voltages(self, curve: Capacitance, volts: float) -> tuple[float, float, float, float]:
        sign = sign_of(self.card.polarity)
        if curve.kind in ("gate", "gate-channel"):
            return volts, 0.0, 0.0, 0.0
        return sign * GATE_OFF_VOLTS if curve.kind == "junction" else 0.0, sign * volts, 0.0, 0.0

    def _instance(self, k: int, placement: Placement, layout: dict[str, float] | None = None) -> str:
        w, l, m = placement
        return instance_line(self.card, str(k), f"d{k} g{k} s{k} b{k}", (w, l), m, self.dialect, layout)

    def _biased(
        self,
        k: int,
        placement: Placement,
        voltages: Iterable[float],
        driven: str = "",
        layout: dict[str, float] | None = None,
    ) -> list[str]:
        """An instance with a source on its gate, drain, source and body, in the order of `voltages`."""
        sources = [
            f"v{pin}{k} {pin}{k} 0 dc {volts:.17g}" + (" ac 1" if pin == driven else "")
            for pin, volts in zip("gdsb", voltages, strict=True)
        ]
        return [*sources, self._instance(k, placement, layout)]

    def _run(self, circuit: Sequence[str], celsius: float, commands: Sequence[str], count: int) -> Array:
        """The `count` numbers that `commands` print."""
        w, l, m = self.card.size(None, None, None)
        deck = [
            "check",
            *definition_lines(self.card, (w, l), self.dialect, m),
            f"{_OPTIONS} abstol={self.abstol:g} temp={self.card.simulated_at(celsius)}",
            *circuit,
            *(".control", "set numdgt=15", "set nobreak", *commands, "quit", ".endc", ".end", ""),
        ]
        output = run_deck(self.program, "\n".join(deck), self.kicad_mode, self.should_stop)
        self.complaints.update(output.complaints)
        # A single value is printed after its name, and a sweep as a table.
        found = re.findall(r"^(?:(?:i\(v|imag\(|onoise)\S+ =|\d+\t\S+)\s+(\S+)\s*$", output.text, re.M)
        if len(found) != count:
            cause = "; ".join(output.complaints[:2]) or "it gave no result"
            raise InputError(f"ngspice could not simulate the card: {cause}")
        return np.array(found, dtype=float)


def _stepped_source(pin: str, volts: Array) -> list[str]:
    """Sets the node PIN_set to the entry of `volts` that the node `step` counts to."""
    # The table needs two entries, and rounding keeps the solver from following its slopes.
    table = [f"+ ,{k},{value:.17g}" for k, value in enumerate([*volts, volts[-1]])]
    return [f"b{pin} {pin}_set 0 V=pwl(floor(v(step)+0.5)", *table, "+ )"]

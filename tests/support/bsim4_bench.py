"""One BSIM4 device in fetfit and in ngspice, compared at all pins. Biases are rows of Vgs, Vds and Vbs."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from model_core.modelling.card import Card
from model_core.modelling.operating_point import operating_point
from model_core.spice.reading.cards import parse_cards
from model_core.spice.writing.cards import definition_lines
from tests.support.bsim4_cards import card_text, random_biases, random_layout, random_values
from tests.support.ngspice import VERSIONS, Ngspice, NotConverged, run_deck

OPTIONS = ".options gmin=1e-15 reltol=1e-8 abstol=1e-18 vntol=1e-12"
# Low enough that no noise reaches the drain through a capacitance, even when the device is off.
FREQUENCIES = (1e-4, 1e-2)


@dataclass(frozen=True)
class Bench:
    """A card, and one instance of it. A method's `text` replaces the card's own in ngspice."""

    text: str
    w: float = 2e-6
    l: float = 3e-7
    m: float = 1.0
    celsius: float = 27.0
    layout: dict = field(default_factory=dict)
    ngspice: Ngspice | None = None
    # Where `text` is not one model called dut: fetfit's card, and the instance line without its nodes.
    known_card: Card | None = None
    call: str = ""

    @cached_property
    def card(self):
        return self.known_card or parse_cards(self.text)[0]

    @property
    def placing(self):
        return {"w": self.w, "l": self.l, "m": self.m, "temperature": self.celsius, "layout": self.layout}

    def exported(self):
        return "\n".join(definition_lines(self.card, (self.w, self.l), (self.ngspice or VERSIONS[0]).dialect))

    def point(self, biases, **options):
        return operating_point(
            self.card, vgs=biases[0], vds=biases[1], vbs=biases[2], **self.placing, **options
        )

    def current_errors(self, biases, text=None):
        """Relative, for each pin and each bias at which ngspice converged.

        ngspice finds a pin's current from node voltages, so rounding leaves it some femtoamperes.
        """
        point, expected = self.card.evaluate(*biases, **self.placing), self._pin_currents(biases, text)
        found = np.array([point.id, point.ig, -point.id - point.ig - point.ib, point.ib])
        converged = ~np.isnan(expected[0])
        assert converged.mean() >= 0.75
        beyond_rounding = np.abs(found - expected) - 5e-15 - 1e-12 * np.abs(expected).max(axis=0)
        return (np.maximum(beyond_rounding, 0.0) / (np.abs(expected) + 1e-30))[:, converged]

    def capacitances(self, biases, text=None):
        """fetfit's and then ngspice's, from an AC analysis: rows of Cgd, Cgs, Cgb and their sum."""
        count, hertz, commands = len(biases[0]), 1e5, []
        for driven in "dsbg":
            commands += [f"alter v{pin}{k} ac={int(pin == driven)}" for pin in "dgsb" for k in range(count)]
            commands += [f"ac lin 1 {hertz} {hertz}", *(f"print imag(i(vg{k}))" for k in range(count))]
        expected = self._printed(biases, text, commands).reshape(4, count) / (2 * np.pi * hertz)
        point = self.point(biases)
        parts = [point[name] for name in ("cgd", "cgs", "cgb")]
        return np.array([*parts, sum(parts)]), expected * [[1], [1], [1], [-1]]

    def capacitance_errors(self, biases, text=None):
        """Relative. A capacitance under a hundredth of the gate's total counts against that hundredth."""
        found, expected = self.capacitances(biases, text)
        return np.abs(found - expected) / np.maximum(np.abs(expected), 0.01 * expected[3])

    def noise_errors(self, biases, text=None):
        """Relative, of the drain's noise. Below 1e-32 A²/Hz there is only the noise of GMIN."""
        count, commands = len(biases[0]), []
        for k in range(count):
            commands.append(f"alter vg{k} ac=1")
            for hertz in FREQUENCIES:
                commands += [f"noise v(out{k}) vg{k} lin 1 {hertz} {hertz}", "print onoise_spectrum"]
        meters = [f"h{k} out{k} 0 vd{k} 1" for k in range(count)]
        expected = self._printed(biases, text, commands, meters).reshape(count, -1).T ** 2
        found = [self.point(biases, frequency=hertz)["sid"] for hertz in FREQUENCIES]
        return np.abs(found - expected) / np.maximum(expected, 1e-32)

    def device_values(self, bias, names, text=None):
        """What ngspice reports of the device itself, at one bias."""
        return list(self._printed(bias, text, ["op", *(f"print @m0[{name}]" for name in names)]))

    def _pin_currents(self, biases, text):
        """Into the drain, the gate, the source and the body; NaN where ngspice does not converge."""
        prints = [f"print i(v{pin}{k})" for pin in "dgsb" for k in range(len(biases[0]))]
        try:
            return -self._printed(biases, text, ["optran 1 0 0 0 0 0", "op", *prints]).reshape(4, -1)
        except NotConverged:
            if len(biases[0]) == 1:
                return np.full((4, 1), np.nan)
            return np.hstack([self._pin_currents(half, text) for half in np.array_split(biases, 2, axis=1)])

    def _printed(self, biases, text, commands, more_lines=()):
        stated = {"w": self.w, "l": self.l, "m": self.m, **self.layout}
        call = self.call or "m dut " + " ".join(f"{name}={value:.17g}" for name, value in stated.items())
        lines = [text or self.text, f"{OPTIONS} temp={self.celsius:.12g}", *more_lines]
        for k, voltages in enumerate(np.transpose(biases)):
            lines += [f"v{pin}{k} {pin}{k} 0 dc {v:.17g}" for pin, v in zip("gdb", voltages, strict=True)]
            lines += [f"vs{k} s{k} 0 dc 0", f"{call[0]}{k} d{k} g{k} s{k} b{k} {call[1:]}"]
        output = run_deck(
            [*lines, ".control", "set numdgt=15", *commands, "quit", ".endc"], ngspice=self.ngspice
        )
        return np.array(re.findall(r"^(?!Doing)\S+ = (\S+)$", output, re.M), dtype=float)


def random_bench(seed, points, ngspice=None, **changes):
    """A bench and its biases. `changes` replace values of the random card."""
    rng = np.random.default_rng(seed)
    sign = int(rng.choice([1, -1]))
    values = random_values(rng, sign, (ngspice or VERSIONS[0]).version)
    layout = random_layout(rng, values)
    w, l = np.exp(rng.uniform(np.log([4e-7, 1.8e-7]), np.log(5e-6)))
    m, celsius = float(rng.choice([1, 3])), rng.uniform(-40, 125)
    bench = Bench(card_text(values | changes, sign), w * layout["NF"], l, m, celsius, layout, ngspice)
    return bench, random_biases(rng, sign, points)

"""The source and drain junctions: chapters 11 and 12 of the BSIM4.8 manual, with their temperature."""

import numpy as np

from model_core.data.curve import Array
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.parts.arithmetic import may_hold
from model_core.modelling.parts.physics import band_gap
from model_core.models.bsim4.leakage import Side
from model_core.models.bsim4.scaling import Sized, limited_exp

# For each GEOMOD, whether the end diffusion of the source, then the drain, is isolated, shared or merged.
_ENDS = ("ii", "is", "si", "ss", "im", "sm", "mi", "ms", "mm")
# What ngspice gives a junction without area or perimeter in version 4.5, in amperes.
_BARE_JUNCTION = 1e-14
# The exponent at which a junction without a current limit stops growing, so that it cannot overflow.
_STEEPEST = 200.0


def diffusion(p: Sized, side: Side) -> tuple[Quantity, Quantity]:
    """A junction's area in m² and its perimeter along the isolation in m: as stated, else from the layout."""
    area, perimeter = p.layout.get("A" + side), p.layout.get("P" + side)
    if perimeter is not None and p.mode("PERMOD"):
        perimeter = np.maximum(perimeter - p.weffcj * p.nf, 0.0)
    if area is None or perimeter is None:
        from_layout = _laid_out(p, side)
        area = from_layout[0] if area is None else area
        perimeter = from_layout[1] if perimeter is None else perimeter
    return area, perimeter


def _laid_out(p: Sized, side: Side) -> tuple[Quantity, Quantity]:
    """Area and perimeter from GEOMOD, the fingers and the distances of the contacts."""
    mode, width, shared = int(p.mode("GEOMOD")), p.weffcj, p["DMCG"] - p["DMCGT"]
    isolated, merged = shared + p["DMCI"], p["DMDG"] - p["DMCGT"]
    ends: Quantity
    if mode >= len(_ENDS):
        # One side has a single isolated end: the source in mode 9, and the drain in mode 10.
        kind, ends = "i", 1.0 if (mode == 9) == (side == "S") else 0.0
    else:
        # With an even number of fingers both ends are the source's, unless MIN asks for the drain's.
        outer = np.where(p.layout.get("MIN", 0.0) == 1, side == "D", side == "S")
        kind, ends = _ENDS[mode][side == "D"], np.where(p.nf % 2 == 1, 1.0, np.where(outer, 2.0, 0.0))
    reach = ends * {"i": isolated, "s": shared, "m": merged}[kind] + (p.nf - ends) * shared
    return reach * width, 2 * reach + (ends * width if kind == "i" else 0.0)


class Junction:
    """The diode from the body to the source or the drain of one n-channel device, with all its fingers."""

    def __init__(
        self, p: Sized, side: Side, sizes: tuple[Quantity, Quantity, Quantity] | None = None
    ) -> None:
        """`sizes` are the area, the sidewall and the gate's edge, where they are not the instance's."""
        self._p, self._side = p, side
        self._area, self._perimeter, self._gate_edge = sizes or (*diffusion(p, side), p.weffcj * p.nf)
        self._n_vt = p["NJ" + side] * p.vt
        # (11.2), and the growth with temperature of (13.39) to (13.45).
        at_nominal = sum(
            size * np.maximum(p[f"JS{part}{side}"], 0.0) for part, size in self._parts("", "W", "WG")
        )
        gaps = band_gap(p.instance.nominal_kelvin) / p.vt_nominal - band_gap(p.instance.kelvin) / p.vt
        self._saturation = at_nominal * np.exp((gaps + p["XTI" + side] * np.log(p.t_ratio)) / p["NJ" + side])
        bare = (self._area <= 0) & (self._perimeter <= 0)
        if may_hold(bare):
            self._saturation = np.where(bare, _BARE_JUNCTION if p.version < 4.6 else 0.0, self._saturation)

    def current(self, forward: Quantity) -> Quantity:
        """In amperes from the body to the diffusion, without GMIN, for a `forward` bias in volts: (11.11)."""
        diode = self._diode(forward) if may_hold(self._saturation > 0) else 0.0
        return diode - self._trap_assisted(forward)

    def capacitance(self, forward: Quantity) -> Array:
        """In farads, (11.13) to (11.26) and (13.49) on. Each part is linear in forward bias."""
        p, side, total = self._p, self._side, 0.0
        for part, size in self._parts("", "SW", "SWG"):
            zero_bias = size * p[f"CJ{part}{side}"] * np.maximum(1 + p["TCJ" + part] * p.delta_t, 0.0)
            # ngspice keeps the built-in potential from falling below 0.1 V as stated, and 0.01 V when hot.
            built_in = np.maximum(np.maximum(p[f"PB{part}{side}"], 0.1) - p["TPB" + part] * p.delta_t, 0.01)
            grading, bias = p[f"MJ{part}{side}"], forward / built_in
            shape = (1 - np.minimum(bias, 0.0)) ** -grading * (1 + grading * np.maximum(bias, 0.0))
            total = total + zero_bias * shape
        return np.asarray(total)

    def _parts(self, *labels: str) -> list[tuple[str, Quantity]]:
        """The bottom, the sidewall and the gate's edge: what stands for each in a name, and its size."""
        return list(zip(labels, (self._area, self._perimeter, self._gate_edge), strict=True))

    def _diode(self, forward: Quantity) -> Quantity:
        """(11.1) to (11.10). DIOMOD 0 has breakdown, 1 a tangent beyond a forward current, and 2 has all."""
        p, side, mode = self._p, self._side, self._p.mode("DIOMOD")
        x, saturation = forward / self._n_vt, np.maximum(self._saturation, 1e-200)
        breakdown_x, weight = p["BV" + side] / self._n_vt, 0.0 if mode == 1 else p["XJBV" + side]
        # The breakdown term is this times e⁻ˣ - 1.
        onset = weight * np.exp(-np.minimum(breakdown_x, _STEEPEST))

        def law(x: Quantity) -> Quantity:
            if mode == 1:
                return np.expm1(x)
            return np.expm1(x) + onset - weight * np.exp(np.minimum(-breakdown_x - x, _STEEPEST))

        if mode == 0:
            return self._saturation * law(np.minimum(x, _STEEPEST))
        half_sum = (1 + p[f"IJTH{side}FWD"] / saturation - onset) / 2
        knee = half_sum * (1 + np.sqrt(1 + onset / half_sum / half_sum))
        highest = np.log(knee)
        relative = law(np.minimum(x, highest)) + (knee + onset / knee) * np.maximum(x - highest, 0.0)
        if mode == 2:
            limit = np.maximum(p[f"IJTH{side}REV"] / saturation - 1, 1e-30)
            lowest = -breakdown_x - np.log(limit / weight)
            relative = np.where(x < lowest, -1 - limit * (1 + lowest - x), relative)
        return self._saturation * relative

    def _trap_assisted(self, forward: Quantity) -> Quantity:
        """The reverse current of trap-assisted tunnelling in amperes, (11.11) and (13.52) to (13.57)."""
        p, side, total = self._p, self._side, 0.0
        for part, size in self._parts("", "SW", "SWG"):
            if not may_hold(p[f"JTS{part}{side}"] != 0):
                continue
            if part == "SWG":
                size = size * (1 + np.sqrt(np.maximum(p["JTWEFF"], 0.0) / p.weffcj))
            rise, ideality = p.t_ratio - 1, f"NJTS{part}D" if side == "D" else f"NJTS{part}"
            growth = limited_exp(p[f"XTS{part}{side}"] * band_gap(p.instance.nominal_kelvin) / p.vt * rise)
            n_vt = p[ideality] * (1 + p["T" + ideality] * rise) * p.vt_nominal
            narrowing = np.maximum(1 - forward / p[f"VTS{part}{side}"], 1e-3)
            total = total + size * p[f"JTS{part}{side}"] * growth * (
                limited_exp(-forward / n_vt / narrowing) - 1
            )
        return total


def bare_diode(
    card: Values, kelvin: Quantity, nominal_kelvin: float, side: Side, area: Quantity, perimeter: Quantity
) -> Junction:
    """A test diode without a gate, of an `area` in m² and a `perimeter` in m."""
    # No junction parameter has size terms, so any transistor will do.
    return Junction(
        Sized(card, Instance(1.0, 1.0, 1.0, kelvin, nominal_kelvin, 1)), side, (area, perimeter, 0.0)
    )

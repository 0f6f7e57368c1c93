"""Parameters that mean the same in every model, and their start values."""

import math
from collections.abc import Mapping

from model_core.modelling.estimates import Estimates
from model_core.modelling.parameter import Need, Parameter, Role, Start, Tie

# Contacts and lightly doped extensions of an integrated device, per side, in ohm metres.
_LARGEST_LEAD_RESISTANCE = 2500e-6

VTO = Parameter(
    "VTO", "V", 0.0, (-10.0, 10.0), "Threshold", "Threshold voltage at zero body bias.",
    role=Role.THRESHOLD, mirrored=True, minimum=-math.inf, aliases=("VT0",),
)  # fmt: skip
KP = Parameter(
    "KP", "A/V²", 2e-5, (1e-7, 1e-2), "Gain",
    "Transconductance parameter: mobility times oxide capacitance. The gain factor is KP·W/L.",
    role=Role.GAIN, logarithmic=True, minimum_allowed=False,
)  # fmt: skip
GAMMA = Parameter(
    "GAMMA", "√V", 0.0, (0.0, 3.0), "Threshold",
    "Body-effect factor: how fast the threshold rises with reverse body bias.",
    role=Role.BODY_EFFECT, need=Need.TWO_BODY_BIASES,
)  # fmt: skip
PHI = Parameter(
    "PHI", "V", 0.6, (0.5, 1.15), "Threshold",
    "Surface potential in strong inversion, twice the Fermi potential.",
    role=Role.SURFACE_POTENTIAL, minimum_allowed=False, need=Need.THREE_BODY_BIASES,
)  # fmt: skip
LAMBDA = Parameter(
    "LAMBDA", "1/V", 0.0, (0.0, 1.0), "Saturation",
    "Channel-length modulation: the current grows as 1 + LAMBDA·Vds.",
    need=Need.TWO_DRAIN_BIASES,
)  # fmt: skip
THETA = Parameter("THETA", "1/V", 0.0, (0.0, 1.5), "Gain", "Loss of mobility with gate overdrive.")
N = Parameter(
    "N", "", 1.5, (1.0, 4.0), "Subthreshold",
    "Subthreshold slope factor: the swing is 2.3·N·kT/q per decade.",
    minimum_allowed=False, need=Need.SUBTHRESHOLD,
)  # fmt: skip
RS = Parameter(
    "RS", "Ω", 0.0, (0.0, 1e4), "Parasitics", "Resistance in series with the source.",
    role=Role.SOURCE_RESISTANCE, aliases=("R",),
)  # fmt: skip
RD = Parameter(
    "RD", "Ω", 0.0, (0.0, 1e4), "Parasitics", "Resistance in series with the drain.",
    role=Role.DRAIN_RESISTANCE, tie=Tie("RS", "RS", lambda p: p["RS"]),
)  # fmt: skip
LD = Parameter(
    "LD", "m", 0.0, (-1e-7, 1e-7), "Geometry",
    "Lateral diffusion under each end of the gate: the channel is L − 2·LD long.",
    role=Role.LENGTH_OFFSET, minimum=-math.inf, need=Need.TWO_LENGTHS,
)  # fmt: skip
IS = Parameter(
    "IS", "A", 1e-14, (1e-20, 1e-9), "Parasitics",
    "Saturation current of the source and drain junctions.",
    role=Role.JUNCTION_CURRENT, logarithmic=True, unfittable="junction leakage lies below the noise floor",
)  # fmt: skip

# The default bounds of a gain lie this factor from its estimate.
GAIN_RANGE = 20.0


def common_start(data: Estimates, given: Mapping[str, float]) -> dict[str, Start]:
    """Starts for the parameters above, with ranges scaled to the device."""
    kp = data.gain_factor * (data.length - 2 * given.get("LD", 0.0)) / data.width
    # Both leads together cannot exceed the smallest resistance measured.
    largest_resistance = data.on_resistance / 2
    if data.has_size:
        largest_resistance = min(largest_resistance, _LARGEST_LEAD_RESISTANCE / data.widest)
    lead_resistance = Start(
        min(data.series_resistance / 2, largest_resistance / 2), (0.0, largest_resistance)
    )
    half_range = max(1.0, data.gate_span / 2, data.largest_overdrive / 2)
    if not data.shows_threshold:
        # Nothing but these bounds keeps it plausible.
        half_range = max(data.least_overdrive / 2, 0.2)
    return {
        "VTO": Start(data.threshold, (data.threshold - half_range, data.threshold + half_range)),
        "KP": Start(kp, (kp / GAIN_RANGE, kp * GAIN_RANGE)),
        "GAMMA": Start(data.body_factor),
        "LAMBDA": Start(data.output_slope),
        "THETA": Start(min(0.1, 0.5 / data.largest_overdrive)),
        "N": Start(data.slope_factor),
        "RS": lead_resistance,
        "RD": lead_resistance,
        "LD": Start(0.0, (-0.4 * data.shortest, 0.4 * data.shortest)),
    }

"""Netlist lines that help ngspice's Newton iteration converge on a subcircuit of behavioural sources.

A built-in transistor limits how far its voltages move in one iteration, and a behavioural source does not.
Nor does ngspice go back to the last solution when it retries a time step, so one wild step can end a run.
`damping_lines` slows large steps of Vds, and `Guard` replaces the channel until the subcircuit's inner nodes
have caught up. Both switch themselves off before the iteration converges, so they change no solution.

They need a memory of the previous iteration, which a netlist does not offer. But ngspice takes the slope of
`floor` as zero, so a node that is set to a floored value holds what that value was one iteration earlier.
The subcircuit has these nodes, of which the first four are such memories:

| Node | Holds |
|---|---|
| last | Vds in the previous iteration |
| reserve | `_MOST_TRAVEL`, less the volts that Vds has moved since it was last calm |
| span | The sum of the sizes of Vgs, Vgd and Vbs in the previous iteration |
| calm | The number of iterations since the start or the last wild step |
| gs, ds, bs | The channel's biases, against whichever of its ends is the lower |
"""

from typing import NamedTuple

# In volts. A step of Vds above the first starts using up the reserve, and one below the second refills it.
_ORDINARY_STEP, _CALM_STEP = 0.25, 0.03
# Both grow by this share of Vds, which exceeds RELTOL: no damped step may pass for convergence.
_CALM_SHARE = 0.02
# In volts: how far Vds must have moved for the damping to set in, and for it to reach its full strength.
_DAMPED_TRAVEL = 1.0
_MOST_TRAVEL = 4.0
# In volts. After a wild step, the threshold that the inner nodes imply may be anything.
_FAR_THRESHOLD = 100.0
# In volts. The square law that stands in leaks as if at this overdrive, so that no node is left floating.
_LEAK_OVERDRIVE = 0.02
# A step is wild beyond so many volts, and this share of the voltages themselves.
_WILD_STEP, _WILD_SHARE = 10.0, 0.3
# The iterations in which the inner nodes settle, and those over which the channel then returns.
_SETTLING, _RETURNING = 6, 4
# A remembered voltage is rounded down to whole steps, of which a volt has this many.
_VDS_STEPS, _RESERVE_STEPS, _SPAN_STEPS, _THRESHOLD_STEPS = 128, 16, 4, 64
# This share of a step is added first, so that a round voltage does not sit on the edge between two steps.
_OFF_THE_EDGE = 0.37
_COUNT = "floor(v(calm)+0.5)"
_IS_UNSETTLED = f"v(calm)<{_SETTLING + _RETURNING - 0.5}"


def _memory_line(node: str, volts: str, steps: int) -> str:
    """Return the source that makes `node` hold the expression `volts` as it was one iteration earlier."""
    return f"B{node} {node} 0 V={{floor({volts}*{steps}+{_OFF_THE_EDGE})/{steps}}}"


def damping_lines(drain: str, source: str, gain: str) -> list[str]:
    """Return the lines of a conductance that resists large changes of Vds from one iteration to the next.

    `drain` and `source` name the channel's end nodes, and `gain` is an expression for the device's gain
    factor in A/V². The node `reserve` starts at 0 like every node, so the very first iteration is damped.
    """
    across = f"v({drain},{source})"
    held = f"floor({across}*1e9)/1e9"
    step = f"abs({held}-v(last))"
    least_step = f"(v(reserve)<{_MOST_TRAVEL - _ORDINARY_STEP / 2} ? {_CALM_STEP} : {_ORDINARY_STEP})"
    is_moving = f"{step}>{least_step}+{_CALM_SHARE}*abs(v(last))"
    left = f"floor({_RESERVE_STEPS}*(v(reserve)-{step}))/{_RESERVE_STEPS}"
    reserve = f"{is_moving} ? max({left},0) : {_MOST_TRAVEL}"
    siemens = f"{gain}*(1-floor({_RESERVE_STEPS}*v(reserve)+0.5)/{_RESERVE_STEPS * _MOST_TRAVEL})"
    is_damped = f"v(reserve)<{_MOST_TRAVEL - _DAMPED_TRAVEL}"
    return [
        _memory_line("last", across, _VDS_STEPS),
        f"Breserve reserve 0 V={{{reserve}}}",
        f"Bdamping {drain} {source} I={{{is_damped} ? {siemens}*({across}-{held}) : 0}}",
    ]


class Guard(NamedTuple):
    """Puts a square law in the channel's place while the inner nodes do not describe the present bias.

    ngspice starts every node at 0, and a wild step leaves them as far off. They take some iterations to come
    right, and meanwhile the current that they give would make the next step wilder still. So the node `calm`
    counts the iterations since the start or the last wild step, and the channel returns as that count rises.

    All fields are expressions. The voltages are those of an n-channel device, and `gain` is in A/V².
    """

    gain: str
    threshold: str
    vgs: str
    vgd: str
    vbs: str

    def lines(self) -> list[str]:
        """Return the netlist lines that define the nodes `span` and `calm`."""
        return [
            _memory_line("span", self._span, _SPAN_STEPS),
            f"Bcalm calm 0 V={{{self._is_wild} ? 0 : min({_COUNT}+1,{_SETTLING + _RETURNING})}}",
        ]

    def channel_current(self, current: str, overdrive: str) -> str:
        """Return an expression for the current from drain to source in amperes.

        It is a resistor's during a wild step, then the square law's, and fades into the model's own `current`
        once the inner nodes can be trusted. `overdrive` is the model's expression for Vgs - Vth.
        """
        # For one iteration after a step has exchanged source and drain, the inner nodes still describe the
        # device the other way round. That shows as a negative v(ds).
        threshold = f"max(min(v(gs)-({overdrive}),{_FAR_THRESHOLD}),-{_FAR_THRESHOLD})"
        implied = f"floor({_THRESHOLD_STEPS}*{threshold})/{_THRESHOLD_STEPS}"
        own = f"(v(ds)<0 ? {self._square_law(implied)} : {current})"
        share = f"max({_COUNT}-{_SETTLING},0)/{_RETURNING}"
        returning = f"(v(calm)>{_SETTLING + 0.5} ? {share}*{own} : 0)"
        leaving = f"({_IS_UNSETTLED} ? (1-{share})*{self._square_law(self.threshold)} : 0)"
        # A resistor brings the voltages back in one step, where a square law would only halve them.
        return f"({self._is_wild} ? {self.gain}*({self.vgs}-{self.vgd}) : {returning}+{leaving})"

    def when_settled(self, current: str) -> str:
        """Return an expression that equals `current`, but is 0 while the square law stands in."""
        return f"({self._is_wild} ? 0 : ({_IS_UNSETTLED} ? 0 : {current}))"

    @property
    def _span(self) -> str:
        return f"(abs({self.vgs})+abs({self.vgd})+abs({self.vbs}))"

    @property
    def _is_wild(self) -> str:
        return f"abs({self._span}-v(span))>{_WILD_STEP}+{_WILD_SHARE}*min({self._span},abs(v(span)))"

    def _square_law(self, threshold: str) -> str:
        source, drain = (f"max({volts}-{threshold},0)**2" for volts in (self.vgs, self.vgd))
        return f"{self.gain}*(({source}-{drain})/2+{_LEAK_OVERDRIVE}*({self.vgs}-{self.vgd}))"

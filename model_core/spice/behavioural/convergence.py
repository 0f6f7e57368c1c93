"""What keeps ngspice's iteration sound in a subcircuit. None of it is active in a solution.

A built-in transistor limits the steps of its voltages, and a behavioural source does not. Nor does ngspice
go back to the last solution when it retries a time step, so one wild step can end a run.

ngspice takes the slope of `floor` as zero. A value that passes through it is therefore a constant within
one iteration, and a node that is set to it remembers the iteration before.
"""

from typing import NamedTuple

# In volts. A step of Vds beyond the ordinary starts a count of its travel, and a calm one ends it.
_ORDINARY_STEP, _CALM_STEP = 0.25, 0.03
# Both grow by this share of Vds, which exceeds RELTOL: no damped step may pass for convergence.
_CALM_SHARE = 0.02
# The travel at which damping sets in, and at which it is full.
_DAMPED_TRAVEL = 1.0
_MOST_TRAVEL = 4.0
# In volts. After a wild step, the threshold that the inner nodes imply may be anything.
_FAR_THRESHOLD = 100.0
# The stand-in's conductance while it is off, as that of this overdrive in volts.
_LEAK_OVERDRIVE = 0.02
# A step is wild beyond so many volts, and this share of the voltages themselves.
_WILD_STEP, _WILD_SHARE = 10.0, 0.3
# The iterations in which the inner nodes settle, and those over which the channel then returns.
_SETTLING, _RETURNING = 6, 4
_COUNT = "floor(v(calm)+0.5)"
_IS_UNSETTLED = f"v(calm)<{_SETTLING + _RETURNING - 0.5}"


def damping_lines(drain: str, source: str, gain: str) -> list[str]:
    """A conductance that resists the change of Vds from one iteration to the next, while that is large.

    `gain` is the device's gain factor in A/V². The node `reserve` counts down from `_MOST_TRAVEL` as Vds
    travels. It starts at 0 like every node, so the first iteration of all is damped.
    """
    across = f"v({drain},{source})"
    held = f"floor({across}*1e9)/1e9"
    step = f"abs({held}-v(last))"
    least_step = f"(v(reserve)<{_MOST_TRAVEL - _ORDINARY_STEP / 2} ? {_CALM_STEP} : {_ORDINARY_STEP})"
    is_moving = f"{step}>{least_step}+{_CALM_SHARE}*abs(v(last))"
    reserve = f"{is_moving} ? max(floor(16*(v(reserve)-{step}))/16,0) : {_MOST_TRAVEL}"
    siemens = f"{gain}*(1-floor(16*v(reserve)+0.5)/{16 * _MOST_TRAVEL})"
    is_damped = f"v(reserve)<{_MOST_TRAVEL - _DAMPED_TRAVEL}"
    return [
        # The offset keeps round voltages clear of the edges between two values.
        f"Blast last 0 V={{floor({across}*128+0.37)/128}}",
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
        """The node `span` remembers the size of the voltages in the iteration before."""
        return [
            f"Bspan span 0 V={{floor({self._span}*4+0.37)/4}}",
            f"Bcalm calm 0 V={{{self._is_wild} ? 0 : min({_COUNT}+1,{_SETTLING + _RETURNING})}}",
        ]

    def channel_current(self, current: str, overdrive: str) -> str:
        """`current` from drain to source, once the inner nodes can be trusted."""
        # For one iteration after a step has exchanged source and drain, the inner nodes still describe the
        # device the other way round. That shows as a negative v(ds).
        implied = f"floor(64*max(min(v(gs)-({overdrive}),{_FAR_THRESHOLD}),-{_FAR_THRESHOLD}))/64"
        own = f"(v(ds)<0 ? {self._square_law(implied)} : {current})"
        share = f"max({_COUNT}-{_SETTLING},0)/{_RETURNING}"
        returning = f"(v(calm)>{_SETTLING + 0.5} ? {share}*{own} : 0)"
        leaving = f"({_IS_UNSETTLED} ? (1-{share})*{self._square_law(self.threshold)} : 0)"
        # A resistor brings the voltages back in one step, where a square law would only halve them.
        return f"({self._is_wild} ? {self.gain}*({self.vgs}-{self.vgd}) : {returning}+{leaving})"

    def when_settled(self, current: str) -> str:
        """`current`, or 0 while the square law stands in."""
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

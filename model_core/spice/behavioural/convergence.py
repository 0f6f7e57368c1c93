"""What keeps ngspice's iteration sound in a subcircuit. None of it is active in a solution.

A built-in transistor limits the steps of its voltages, and a behavioural source does not. Nor does ngspice
go back to the last solution when it retries a time step, so one wild step can end a run.

ngspice takes the slope of `floor` as zero. A value that passes through it is therefore a constant within
one iteration, and a node that is set to it remembers the iteration before.
"""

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


def guarded_current(current: str, overdrive: str, gain: str, vgs: str, vgd: str) -> str:
    """`current`, or a square law's for the one iteration after a step has exchanged source and drain.

    The inner nodes then still describe the device the other way round, which shows as a negative v(ds).
    `vgs` and `vgd` are the gate's voltages above the two ends, as in an n-channel device.
    """
    threshold = f"floor(64*max(min(v(gs)-({overdrive}),{_FAR_THRESHOLD}),-{_FAR_THRESHOLD}))/64"
    source, drain = (f"max({volts}-{threshold},0)**2" for volts in (vgs, vgd))
    stand_in = f"{gain}*(({source}-{drain})/2+{_LEAK_OVERDRIVE}*({vgs}-{vgd}))"
    return f"(v(ds)<0 ? {stand_in} : {current})"

"""Measurements other than I-V curves: the plans of their kinds, before the DC fit and after it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from model_core.data.device import Device, sign_of
from model_core.data.measurement import Sample
from model_core.fitting.objective import Objective
from model_core.fitting.objective.coordinates import CardCoordinates, Coordinates, axis_of
from model_core.fitting.objective.terms import SampleTerm
from model_core.fitting.optimise import optimise
from model_core.fitting.problem import ROUGH, Watcher
from model_core.fitting.result import ParameterResult, Status
from model_core.fitting.setup.coverage import ALIKE_RATIO
from model_core.fitting.setup.settings import Freedom, Setting, Setup
from model_core.fitting.setup.starting import carry_over
from model_core.fitting.uncertainty import Linearisation
from model_core.modelling.channel import Values
from model_core.modelling.independence import independent_columns
from model_core.modelling.parameter import Role
from model_core.modelling.plan import Plan, Restraint
from model_core.modelling.recipe import Step

_FROM_THE_GATE = "from the gate capacitance"


class Plans:
    """Runs plans, and collects the results and the setup that carries them. Fixed values stay."""

    def __init__(self, setup: Setup, devices: Sequence[Device], watcher: Watcher) -> None:
        self.setup, self._devices, self._watcher = setup, devices, watcher
        self.results: dict[str, ParameterResult] = {}
        # What the plans so far ask of the fit of the I-V curves.
        self.freedoms: dict[str, Freedom] = {}
        self.restraints: list[Restraint] = []

    def run(self, plan: Plan) -> None:
        """Fit the plan's parameters to its curves. The setup gains those that are optional."""
        before, self.setup = self.setup, self.setup.including([*plan.starts, *plan.held, *plan.measured])
        for name, (value, reason) in plan.measured.items():
            self._record(name, value, "fitted", reason)
        for name, (value, reason) in plan.held.items():
            self._record(name, value, "held", reason)
        if plan.starts or plan.ties:
            self._fit(plan)
        oxide = before.model.name_of(Role.OXIDE)
        if (
            oxide in plan.measured
            and oxide
            and self.setup.values[oxide] != before.values[oxide]
            and self._devices
        ):
            # Mobility and the like start from values that suit the oxide.
            restarted = carry_over(self.setup.with_freedom(oxide, Freedom.FIXED), self._devices)
            self.setup = restarted.with_freedom(oxide, before.settings[oxide].freedom)

    def run_before_dc(self, plan: Plan) -> None:
        """As `run`, and settle which of the DC parameters that it finds the I-V curves may move again."""
        before = self.setup
        self.run(plan)
        if not (plan.restraint and self._devices):
            return
        longest = max(curve.l or 0.0 for curve in plan.curves)
        # The doping under a long gate says little of a much shorter one.
        alike = ALIKE_RATIO * max(device.size[1] for device in self._devices) >= longest
        if alike:
            self.restraints.append(plan.restraint(self.setup.values, before.tnom, sign_of(before.polarity)))
        for parameter in self.setup.model.parameters:
            name = parameter.name
            if name not in plan.starts or name not in self.results:
                continue
            if parameter.role is Role.OXIDE or (alike and name not in plan.shared):
                self.results[name] = replace(self.results[name], reason=_FROM_THE_GATE)
                self.freedoms[name] = Freedom.FIXED
                continue
            del self.results[name]
            if not alike:
                self.setup = self.setup.with_values({name: before.values.get(name, parameter.default)})
            elif name not in before.settings:
                # No step of a recipe names an optional parameter.
                self.freedoms |= {} if parameter.term_of else {name: Freedom.FREE}

    def run_without_currents(self, samples: Sequence[Sample]) -> None:
        """Fit to the samples alone the DC parameters that are set free, and those that they determine.

        The gain goes first, since a single figure such as Rds(on) is mostly a measure of it.
        """
        setup, freed = self.setup, self.setup.names_with(Freedom.FREE)
        names = [p.name for p in setup.model.parameters if p.name in freed or self._may_move(p.name)]
        coordinates = CardCoordinates(setup, names)
        slopes = Objective(coordinates, [SampleTerm(setup, samples)]).error_slopes(
            coordinates.position(setup.values)
        )
        wanted = freed or setup.model.names_of(Role.GAIN, Role.MOBILITY)
        first = [index for index, name in enumerate(names) if name in wanted and slopes[index].any()]
        chosen = independent_columns(slopes.T, ROUGH, len(first) if freed else slopes.shape[1], first)
        starts = {names[index]: setup.settings[names[index]].value for index in sorted(chosen)}
        bounds = {name: (setup.settings[name].low, setup.settings[name].high) for name in starts}
        self.run(Plan(curves=samples, starts=starts, bounds=bounds))

    def _may_move(self, name: str) -> bool:
        parameter, setting = self.setup.model.parameter(name), self.setup.settings[name]
        is_off = parameter.zero_is_off and not setting.value
        return setting.freedom is Freedom.AUTO and not (
            parameter.unfittable or is_off or name in self.results
        )

    def _fit(self, plan: Plan) -> None:
        setup, numbers = self.setup, self.setup.card.all_numbers()
        followers = {name: leader for name, leader in plan.ties.items() if not setup.is_fixed(name)}
        free = [setup.any_parameter(name) for name in plan.starts if not setup.is_fixed(name)]
        bounds = dict(plan.bounds)
        bounds |= {name: (s.low, s.high) for name, s in setup.settings.items() if s.bounded_by_user}
        axes = {p.name: axis_of(p, Setting(0.0, *bounds.get(p.name, p.bounds))) for p in free}

        def with_followers(varied: Values) -> Values:
            return {
                **varied,
                **{name: varied.get(leader, numbers.get(leader)) for name, leader in followers.items()},
            }

        coordinates = Coordinates(axes, with_followers)
        term = SampleTerm(setup, plan.curves, loss=(plan.loss, Step.loss_scale), broadcasts=plan.broadcasts)
        objective, position, stderr = Objective(coordinates, [term]), coordinates.position(plan.starts), {}
        if axes:
            position = optimise(objective, position, ROUGH**2, self._watcher.check).position
            stderr = dict(Linearisation(objective, position).uncertainty().stderr)
        on_bound = dict(zip(axes, (position <= 0) | (position >= 1), strict=True))
        for name, value in coordinates.values(position).items():
            if name in followers:
                self._record(name, value, "tied", followers[name])
            else:
                self._record(name, value, "fitted", "")
                self.results[name] = replace(
                    self.results[name],
                    stderr=stderr.get(name),
                    bounds=axes[name][:2],
                    at_bound=bool(on_bound[name]),
                )

    def _record(self, name: str, value: float, status: Status, reason: str) -> None:
        if self.setup.is_fixed(name):
            return
        setting = self.setup.settings.get(name)
        bounds = (setting.low, setting.high) if setting and setting.bounded_by_user else None
        kept = float(min(max(value, bounds[0]), bounds[1]) if bounds else value)
        self.setup = self.setup.with_small_signal_values({name: kept})
        if p := self.setup.model.find_small_signal(name) or self.setup.model.find(name):
            self.results[name] = ParameterResult(
                kept, p.unit, None, status, status == "held", bounds or p.bounds, kept != value, reason
            )


def with_freedoms(setup: Setup, freedoms: Mapping[str, Freedom]) -> Setup:
    for name, freedom in freedoms.items():
        setup = setup.with_freedom(name, freedom)
    return setup

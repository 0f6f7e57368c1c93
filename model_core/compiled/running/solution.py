"""A compiled module behind the pins of a `Model`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model_core.compiled.describing.parameters import ParameterTable
from model_core.compiled.native.messages import BODY, DRAIN, GATE
from model_core.compiled.running.module import Answer, Module
from model_core.data.curve import Array
from model_core.errors import InputError, Notice
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.modelling.pins import ChannelState, Currents, Solution

# Outputs of the operating point, as modules name them.
_THRESHOLDS, _SATURATIONS = ("VTH", "VT"), ("VDSAT", "VDSS")


@dataclass(frozen=True, eq=False)
class CompiledSolver:
    table: ParameterTable
    # The name under which the extra brings it, if it does.
    packaged: str = ""

    @property
    def module(self) -> Module:
        return self.table.module

    @cached_property
    def _unstated_at(self) -> dict[str, float | str]:
        always = self.table.always_stated
        return {name: p.default for name, p in self.module.declared.items() if name not in always}

    def stated(self, values: Values) -> dict[str, Quantity]:
        """Those that the module is given, and that a card states. The others are at their defaults."""
        defaults = self._unstated_at
        return {n: v for n, v in values.items() if isinstance(v, np.ndarray) or v != defaults.get(n)}

    def __call__(
        self, values: Values, instance: Instance, vgs: Quantity, vds: Quantity, vbs: Quantity
    ) -> "CompiledSolution":
        if (own := self.table.survey.fixed_sign) == -instance.sign:
            kind, wanted = ("an NMOS", "PMOS") if own > 0 else ("a PMOS", "NMOS")
            raise InputError(
                f"{self.module.name} is {kind} module, and this device is {wanted}; to serve both, "
                "a module needs a parameter TYPE that is 1 for NMOS and -1 for PMOS"
            )
        return CompiledSolution(self, values, instance, vgs, vds, vbs)

    def check_device(self, n_channel: Values, instance: Instance) -> list[Notice]:
        """Whatever keeps the module from giving a current at a few plain biases."""
        survey, values = self.table.survey, dict(n_channel)
        if survey.threshold_is_mirrored:
            values[survey.threshold] *= instance.sign
        gate, drain = instance.sign * np.array([[0.0, 0.0, 1.0, 1.0], [0.0, 1.0, 0.0, 1.0]])
        trouble = self(values, instance, gate, drain, 0.0).trouble()
        return [Notice("model-message", trouble)] if trouble else []


class CompiledSolution(Solution):
    """A point that the module cannot solve has NaN for its currents."""

    def __init__(
        self,
        solver: CompiledSolver,
        values: Values,
        instance: Instance,
        vgs: Quantity,
        vds: Quantity,
        vbs: Quantity,
    ) -> None:
        super().__init__(instance, vgs, vds, vbs)
        self._solver, self._given = solver, solver.stated(values)

    @cached_property
    def _answer(self) -> Answer:
        return self._solver.module.evaluate(self._given, self.instance, self.biases)

    def currents(self) -> Currents:
        return Currents(self._answer.current(DRAIN), self._answer.current(BODY))

    def nearby_currents(self, values: Values) -> Currents:
        """From the inner nodes as they are solved, one evaluation a point is enough."""
        start = self._answer.evaluated.inner
        answer = self._solver.module.evaluate(
            self._solver.stated(values), self.instance, self.biases, start=start
        )
        return Currents(answer.current(DRAIN), answer.current(BODY))

    def gate_current(self) -> Array:
        return self._answer.current(GATE)

    def trouble(self) -> str:
        return self._solver.module.trouble(self._answer.evaluated)

    def channel_state(self) -> ChannelState:
        """With the threshold and Vdsat, where the module gives them as outputs."""
        state, module = super().channel_state(), self._solver.module
        spelled = {name.upper(): name for name in module.declarations.outputs}
        names = [
            next((spelled[n] for n in usual if n in spelled), "") for usual in (_THRESHOLDS, _SATURATIONS)
        ]
        if not all(names):
            return state
        answer = module.evaluate(self._given, self.instance, self.biases, outputs=names)
        assert answer.evaluated.linearised
        threshold, vdsat = answer.evaluated.linearised.outputs.T.reshape(2, *answer.shape)
        return state._replace(
            conduction=state.conduction._replace(overdrive=state.vgs - threshold, vdsat=np.abs(vdsat))
        )

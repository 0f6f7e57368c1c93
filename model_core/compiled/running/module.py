"""A compiled module as a function of broadcasting values, sizes and biases."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from model_core.compiled.compiler import Origin, library_of
from model_core.compiled.describing.wiring import Wiring
from model_core.compiled.native.messages import Declarations, Declared, Evaluate, Evaluated, Settings, Status
from model_core.compiled.running import processes
from model_core.data.curve import Array
from model_core.errors import InputError, ModelFailure, printable
from model_core.modelling.channel import Instance, Quantity, Values
from model_core.units import ZERO_CELSIUS

Biases = tuple[Quantity, Quantity, Quantity]
Shape = tuple[int, ...]


class Answer(NamedTuple):
    """The points lie flat in `evaluated`, and unfold to `shape`."""

    evaluated: Evaluated
    shape: Shape
    # The factor for the parallel devices that the module has not applied itself.
    multiplier: Quantity

    def current(self, row: int) -> Array:
        """Into one pin of all M devices, in amperes."""
        return np.asarray(self.multiplier * self.evaluated.currents[:, row].reshape(self.shape))


@dataclass(frozen=True, eq=False)
class Module:
    """It holds no handle, so it can be pickled; a process loads the library when it is first asked."""

    origin: Origin
    declarations: Declarations
    wiring: Wiring
    # False for one that a project describes, and that the user has not agreed to build.
    may_run: bool = True

    @property
    def name(self) -> str:
        return self.declarations.name

    @cached_property
    def declared(self) -> dict[str, Declared]:
        """By upper-case name."""
        return {parameter.name.upper(): parameter for parameter in self.declarations.parameters}

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.declared)}

    def takes_on_instance(self, name: str) -> bool:
        return (
            name in self.declared and self.declared[name].on_instance and self.declared[name].kind != "string"
        )

    def library(self) -> Path:
        if not self.may_run:
            raise ModelFailure(
                f"the model {self.name} has not been built, so there are no curves of it; "
                "open the project again and agree to build it, or give --build-models"
            )
        return library_of(self.origin)

    def card_settings(self, sign: int, nominal_kelvin: float) -> dict[str, float]:
        """The polarity and TNOM, in the module's own terms."""
        wiring = self.wiring
        nominal = nominal_kelvin if wiring.nominal_is_kelvin else round(nominal_kelvin - ZERO_CELSIUS, 9)
        settings = ((wiring.polarity, float(sign)), (wiring.nominal_temperature, nominal))
        return {name: value for name, value in settings if name}

    def instance_settings(self, instance: Instance) -> dict[str, Quantity]:
        wiring = self.wiring
        settings = {name: value for name, value in instance.layout.items() if self.takes_on_instance(name)}
        sizes = ((wiring.width, instance.w), (wiring.length, instance.l), (wiring.multiplier, instance.m))
        return settings | {name: value for name, value in sizes if name}

    def evaluate(
        self,
        given: Values,
        instance: Instance,
        biases: Biases,
        *,
        start: Array | None = None,
        outputs: Collection[str] | None = None,
    ) -> Answer:
        """At (Vgs, Vds, Vbs), with just the parameters in `given` stated; NaN among them states none.

        `start` is `Evaluated.inner` of an answer for these biases. With `outputs`, even none, the answer is
        linearised too. Raises `ModelFailure` if the module crashes or does not return.
        """
        nominal = float(np.ravel(instance.nominal_kelvin)[0])
        on_card = {**given, **self.card_settings(instance.sign, nominal)}
        on_instance = self.instance_settings(instance)
        card_shape, instance_shape = _shape_of(on_card), _shape_of({**on_instance, "": instance.kelvin})
        bias_shape = np.broadcast_shapes(instance_shape, *map(np.shape, biases))
        shape = np.broadcast_shapes(card_shape, bias_shape)
        points = np.empty((*shape, 3), dtype=np.int32)
        for column, part in enumerate((card_shape, instance_shape, bias_shape)):
            points[..., column] = np.arange(math.prod(part)).reshape(part)
        voltages = np.zeros((*bias_shape, 4))
        voltages[..., 1], voltages[..., 0], voltages[..., 3] = biases
        request = Evaluate(
            str(self.library()),
            self.name,
            self.wiring.pin_rows,
            self._settings(on_card, card_shape),
            self._settings(on_instance, instance_shape),
            np.broadcast_to(np.asarray(instance.kelvin, dtype=float), instance_shape).ravel(),
            nominal - ZERO_CELSIUS,
            voltages.reshape(-1, 4),
            points.reshape(-1, 3),
            start if start is not None and len(start) == math.prod(bias_shape) else None,
            outputs is not None,
            tuple(self.declarations.outputs.index(name) for name in outputs or ()),
        )
        return Answer(processes.ask(request, self.name), shape, 1.0 if self.wiring.multiplier else instance.m)

    def _settings(self, values: Values, shape: Shape) -> Settings:
        try:
            numbers = np.array([self._numbers[name] for name in values], dtype=np.int32)
        except KeyError as error:
            raise InputError(f"{self.name} has no parameter {error}") from None
        table = np.empty((*shape, len(values)))
        table[...] = [0.0 if isinstance(value, np.ndarray) else value for value in values.values()]
        for column, value in enumerate(values.values()):
            if isinstance(value, np.ndarray):
                table[..., column] = value
        return Settings(numbers, table.reshape(math.prod(shape), len(values)))

    def trouble(self, evaluated: Evaluated) -> str:
        """Why some points have no current; empty if all have one."""
        failed = evaluated.status[evaluated.status != Status.SOLVED]
        if not len(failed):
            return ""
        said = f': it says "{printable(evaluated.said[:200])}"' if evaluated.said else ""
        refused = list(self.declared)[evaluated.refused] if evaluated.refused >= 0 else "a parameter"
        causes: Mapping[int, str] = {
            Status.OUT_OF_RANGE: f"refuses {refused} as outside its range",
            Status.GAVE_UP: f"gives up{said}",
            Status.NOT_FINITE: f"gives a current or a derivative that is not a number{said}",
            Status.UNSOLVED: "has inner nodes for which no solution was found",
        }
        return f"{self.name} {causes[int(failed[0])]}"


def _shape_of(values: Values) -> Shape:
    return np.broadcast_shapes(*{value.shape for value in values.values() if isinstance(value, np.ndarray)})

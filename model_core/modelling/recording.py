"""Derivatives of a model's equations by reverse-mode differentiation.

The equations run once on `Recorded` values, which note each operation. Replaying the notes forwards gives
the currents, with all that does not depend on a varied parameter already worked out. Replaying them
backwards gives the derivatives by every parameter, at the cost of about three evaluations, however many
parameters there are. All operations act element by element, so each point keeps its own derivatives.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from model_core.modelling.channel import Quantity


class NotRecordable(Exception):
    """The equations branch on a varied value, or use an operation that has no rule here."""


def _only_where(condition: Quantity, adjoint: Quantity) -> Quantity:
    """None if the condition holds nowhere, which spares the whole branch behind it."""
    count = np.count_nonzero(condition)
    if count == 0:
        return None
    return adjoint if count == condition.size else np.where(condition, adjoint, 0.0)


# (derivative of the output by the result, the result, the operands) -> its derivative by one operand.
Rule = Callable[..., Quantity]

# For each operation: the quickest way to carry it out, and a rule for each operand.
_OPERATIONS: dict[Any, tuple[Callable[..., Quantity], tuple[Rule | None, ...]]] = {
    np.add: (operator.add, (lambda g, y, a, b: g, lambda g, y, a, b: g)),
    np.subtract: (operator.sub, (lambda g, y, a, b: g, lambda g, y, a, b: -g)),
    np.multiply: (operator.mul, (lambda g, y, a, b: g * b, lambda g, y, a, b: g * a)),
    np.divide: (operator.truediv, (lambda g, y, a, b: g / b, lambda g, y, a, b: g * (y / -b))),
    np.power: (
        operator.pow,
        (lambda g, y, a, b: g * (b * a ** (b - 1)), lambda g, y, a, b: g * (y * np.log(a))),
    ),
    np.negative: (operator.neg, (lambda g, y, a: -g,)),
    np.absolute: (operator.abs, (lambda g, y, a: g * np.sign(a),)),
    np.sqrt: (np.sqrt, (lambda g, y, a: g * (0.5 / y),)),
    np.exp: (np.exp, (lambda g, y, a: g * y,)),
    np.expm1: (np.expm1, (lambda g, y, a: g * (y + 1),)),
    np.log: (np.log, (lambda g, y, a: g / a,)),
    np.log1p: (np.log1p, (lambda g, y, a: g / (1 + a),)),
    np.tanh: (np.tanh, (lambda g, y, a: g * (1 - y * y),)),
    np.arctan: (np.arctan, (lambda g, y, a: g / (1 + a * a),)),
    # A tie goes to the first operand, so that a parameter which is kept from going negative can leave 0.
    np.maximum: (
        np.maximum,
        (lambda g, y, a, b: _only_where(a >= b, g), lambda g, y, a, b: _only_where(a < b, g)),
    ),
    np.minimum: (
        np.minimum,
        (lambda g, y, a, b: _only_where(a <= b, g), lambda g, y, a, b: _only_where(a > b, g)),
    ),
    np.where: (
        np.where,
        (None, lambda g, y, c, a, b: _only_where(c, g), lambda g, y, c, a, b: _only_where(~c, g)),
    ),
    np.greater: (operator.gt, (None, None)),
    np.greater_equal: (operator.ge, (None, None)),
    np.less: (operator.lt, (None, None)),
    np.less_equal: (operator.le, (None, None)),
    np.equal: (operator.eq, (None, None)),
    np.not_equal: (operator.ne, (None, None)),
    np.bitwise_and: (operator.and_, (None, None)),
    np.bitwise_or: (operator.or_, (None, None)),
    np.invert: (operator.invert, (None,)),
}


class _Operation(NamedTuple):
    """Its result and operands are given by their slots in the recording."""

    result: int
    function: Callable[..., Quantity]
    operands: tuple[int, ...]
    # For each operand that varies.
    rules: tuple[tuple[int, Rule], ...]


class Recorded(NDArrayOperatorsMixin):
    """Stands for a value that depends on the varied parameters."""

    __slots__ = ("recording", "slot")

    def __init__(self, recording: "Recording", slot: int) -> None:
        self.recording, self.slot = recording, slot

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> "Recorded":
        # `x += y` names x as the output; Python binds the name to what is returned.
        if method != "__call__" or not all(isinstance(out, Recorded) for out in options.pop("out", ())):
            raise NotRecordable
        return self.recording.note(ufunc, operands)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        if function is np.broadcast_arrays:
            return operands
        if function is np.clip and len(operands) == 3:
            return np.minimum(np.maximum(operands[0], operands[1]), operands[2])
        return self.recording.note(function, operands)

    def as_node(self, name: str, low: float, high: float) -> "Recorded":
        """`arithmetic` knows by this method that the value is not yet a number."""
        return self

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise NotRecordable

    __array__ = __bool__ = __float__ = __int__ = _refuse


class Recording:
    """A function of some numbers, ready to be replayed. Raises `NotRecordable` if it cannot be."""

    def __init__(self, function: Callable[[list[Recorded]], Sequence[Quantity]], input_count: int) -> None:
        self._input_count = input_count
        # The inputs come first. The others hold a constant, or an operation's result from the last replay.
        self._slots: list[Quantity] = [None] * input_count
        self._operations: list[_Operation] = []
        outputs = function([Recorded(self, slot) for slot in range(input_count)])
        self._outputs = [self._slot_of(output) for output in outputs]
        self._drop_unused()

    def note(self, operation: Any, operands: Sequence[Quantity]) -> Recorded:
        if operation not in _OPERATIONS:
            raise NotRecordable
        function, rules = _OPERATIONS[operation]
        slots = tuple(map(self._slot_of, operands))
        varying = tuple(
            (operand.slot, rule)
            for operand, rule in zip(operands, rules, strict=True)
            if rule and isinstance(operand, Recorded)
        )
        self._operations.append(_Operation(len(self._slots), function, slots, varying))
        self._slots.append(None)
        return Recorded(self, len(self._slots) - 1)

    def replay(self, inputs: Sequence[float]) -> list[Quantity]:
        """The function's outputs for these inputs."""
        slots = self._slots
        slots[: self._input_count] = map(np.float64, inputs)
        read = slots.__getitem__
        for result, function, operands, _ in self._operations:
            slots[result] = function(*map(read, operands))
        return [slots[slot] for slot in self._outputs]

    def derivatives(self, output: int) -> list[Quantity]:
        """Of the output at that index by each input, at the last replay. They broadcast to its shape."""
        slots, read = self._slots, self._slots.__getitem__
        adjoints: list[Quantity] = [None] * len(slots)
        adjoints[self._outputs[output]] = np.float64(1.0)
        for result, _, operands, rules in reversed(self._operations):
            adjoint, adjoints[result] = adjoints[result], None
            if adjoint is None:
                continue
            for slot, rule in rules:
                part = rule(adjoint, slots[result], *map(read, operands))
                if part is not None:
                    so_far = adjoints[slot]
                    adjoints[slot] = part if so_far is None else so_far + part
        return [0.0 if adjoint is None else adjoint for adjoint in adjoints[: self._input_count]]

    def _slot_of(self, value: Quantity) -> int:
        if isinstance(value, Recorded):
            return value.slot
        # As numpy's own types, constants give infinity where Python's would raise, and `~` negates a truth.
        self._slots.append(np.bool_(value) if isinstance(value, bool) else np.asarray(value)[()])
        return len(self._slots) - 1

    def _drop_unused(self) -> None:
        needed, kept = set(self._outputs), []
        for operation in reversed(self._operations):
            if operation.result in needed:
                needed.update(operation.operands)
                kept.append(operation)
        self._operations = kept[::-1]

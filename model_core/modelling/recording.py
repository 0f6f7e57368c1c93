"""Derivatives of a model's equations by reverse-mode differentiation.

The equations run once on `Recorded` values, which note each operation. Replaying the notes forwards gives
the currents, with all that does not depend on a varied parameter already worked out. Replaying them
backwards gives the derivatives by every parameter, at the cost of about two evaluations, however many
parameters there are. All operations act element by element, so each point keeps its own derivatives.

This is the inner loop of a fit, and most of its time is numpy's overhead for each call. So an operation is
noted only once for the same operands, and not at all if it changes nothing or no output needs it; and a
branch of `np.where` is worked out only while some point takes it.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from model_core.modelling.channel import Quantity
from model_core.modelling.operations import MULTIPLY, WHERE, Operation, Placeholder, Rule, only_where
from model_core.modelling.operations import NotRecordable as NotRecordable


class Recorded(Placeholder):
    """Stands for a value that depends on the varied parameters."""

    __slots__ = ("is_array", "may_be_truth", "recording", "slot")

    def __init__(self, recording: "Recording", slot: int, is_array: bool, may_be_truth: bool) -> None:
        self.recording, self.slot, self.is_array, self.may_be_truth = recording, slot, is_array, may_be_truth

    def apply(self, operation: Operation, operands: Sequence[Quantity]) -> Quantity:
        return self.recording.note(operation, operands)


# The slot of the result; the function; the slots of its operands, of which the second may be None; and the
# slot and the rule of each operand that varies. A step of `np.where` has no function, and its one operand is
# the condition. In place of the rules it has two branches: each a slot, and the steps that only it needs.
# This is a plain tuple because those are the quickest to make and to unpack.
_Step = tuple[int, Callable[..., Quantity] | None, int, int | None, Sequence[tuple[int, Any]]]


class Recording:
    """A function of some numbers, ready to be replayed. Raises `NotRecordable` if it cannot be."""

    def __init__(self, function: Callable[[list[Recorded]], Sequence[Quantity]], input_count: int) -> None:
        self._input_count = input_count
        # The inputs come first. The others hold a constant, or a step's result from the last replay.
        self._slots: list[Quantity] = [None] * input_count
        self._constant_slots: dict[object, int] = {}
        self._results: dict[object, Recorded] = {}
        self._noted: list[_Step] = []
        outputs = function([Recorded(self, slot, False, False) for slot in range(input_count)])
        self._outputs = [self._slot_of(output, False) for output in outputs]
        # The last step comes first, here and in the branches.
        self._steps = _needed_steps(self._noted, self._outputs)
        # The results refer to this recording, and would keep its arrays alive until a garbage collection.
        self._results.clear()

    def note(self, operation: Operation, operands: Sequence[Quantity]) -> Quantity:
        """Add a step if one is needed, and return what stands for its result."""
        is_array = has_constant = False
        for operand in operands:
            if type(operand) is Recorded:
                is_array = is_array or operand.is_array
            elif not isinstance(operand, float | int):
                is_array = is_array or np.ndim(operand) > 0
            elif operation is MULTIPLY and operand == 0:
                # A parameter of 0 switches its whole term off, even where that term would not be finite.
                return np.float64(0.0)
            else:
                has_constant = True
        same = operation.unchanged_operand(operands) if has_constant else None
        # 1·x does change a truth value, into a number.
        if same is not None and not same.may_be_truth:
            return same
        slots = [self._slot_of(operand, is_array) for operand in operands]
        key = operation, *slots
        if (result := self._results.get(key)) is None:
            result = self._results[key] = Recorded(self, len(self._slots), is_array, not operation.rules)
            self._slots.append(None)
            self._noted.append(_step(result, operation, operands, slots))
        return result

    def replay(self, inputs: Sequence[float]) -> list[Quantity]:
        """The function's outputs for these inputs. They broadcast to the shapes that it would give."""
        self._slots[: self._input_count] = map(np.float64, inputs)
        _forwards(self._steps, self._slots)
        return [self._slots[slot] for slot in self._outputs]

    def derivatives(self, output: int) -> list[Quantity]:
        """Of the output at that index by each input, at the last replay. They broadcast to its shape."""
        slopes: list[Quantity] = [None] * len(self._slots)
        slopes[self._outputs[output]] = np.float64(1.0)
        _backwards(self._steps, self._slots, slopes)
        return [0.0 if slope is None else slope for slope in slopes[: self._input_count]]

    def _slot_of(self, value: Quantity, beside_array: bool) -> int:
        """Equal numbers share a slot, so that `note` can tell a repeated operation by its slots."""
        if type(value) is Recorded:
            return value.slot
        key = (type(value), value, beside_array) if isinstance(value, float | int) else None
        if key in self._constant_slots:
            return self._constant_slots[key]
        if key:
            self._constant_slots[key] = len(self._slots)
        # As numpy's own types, constants give infinity where Python's would raise, and `~` negates a truth.
        # Beside an array, numpy would make an array of a number anew at each call.
        self._slots.append(np.asarray(value) if beside_array else np.asarray(value)[()])
        return len(self._slots) - 1


def _step(result: Recorded, operation: Operation, operands: Sequence[Quantity], slots: list[int]) -> _Step:
    if operation is WHERE:
        return result.slot, None, slots[0], None, [(slots[1], []), (slots[2], [])]
    function = operation.function if result.is_array else operation.on_scalars or operation.function
    rules: list[tuple[int, Rule]] = [
        (operand.slot, rule)
        for operand, rule in zip(operands, operation.rules, strict=False)
        if type(operand) is Recorded
    ]
    return result.slot, function, slots[0], slots[1] if len(slots) > 1 else None, rules


def _needed_steps(noted: list[_Step], outputs: list[int]) -> list[_Step]:
    """The steps that the outputs need, last first. Those that only one branch needs go into that branch."""
    always: list[_Step] = []
    # For each slot that is needed: the list in which its step belongs.
    homes = dict.fromkeys(outputs, always)
    for step in reversed(noted):
        result, function, first, second, branches = step
        if (home := homes.get(result)) is None:
            continue
        home.append(step)
        uses = [(first, home)] if second is None else [(first, home), (second, home)]
        for slot, user in uses if function else (*uses, *branches):
            homes[slot] = user if homes.get(slot, user) is user else always
    return always


def _forwards(steps: list[_Step], slots: list[Quantity]) -> None:
    """Work out the result of each step."""
    for result, function, first, second, branches in reversed(steps):
        if function is None:
            slots[result] = _chosen(slots[first], branches, slots)
        elif second is None:
            slots[result] = function(slots[first])
        else:
            slots[result] = function(slots[first], slots[second])


def _chosen(condition: Quantity, branches: Sequence[tuple[int, Any]], slots: list[Quantity]) -> Quantity:
    """The result of an `np.where`, without working out a branch that no point takes."""
    (if_true, true_steps), (if_false, false_steps) = branches
    count = np.count_nonzero(condition)
    if count > 0:
        _forwards(true_steps, slots)
        if count == condition.size:
            return slots[if_true]
    _forwards(false_steps, slots)
    return np.where(condition, slots[if_true], slots[if_false]) if count else slots[if_false]


def _backwards(steps: list[_Step], slots: list[Quantity], slopes: list[Quantity]) -> None:
    """Apply the chain rule to each step. `slopes` holds the output's derivative by each slot; None is 0."""
    for result, function, first, second, rules in steps:
        if (slope := slopes[result]) is None:
            continue
        slopes[result] = None
        if function is None:
            condition = slots[first]
            for (slot, branch), taken in zip(rules, (condition, np.logical_not(condition)), strict=True):
                if (part := only_where(taken, slope)) is not None:
                    slopes[slot] = part if slopes[slot] is None else slopes[slot] + part
                    _backwards(branch, slots, slopes)
            continue
        y, a, b = slots[result], slots[first], None if second is None else slots[second]
        for slot, rule in rules:
            if (part := rule(slope, y, a, b)) is not None:
                so_far = slopes[slot]
                slopes[slot] = part if so_far is None else so_far + part

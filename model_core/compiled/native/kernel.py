"""The loop over the points, and Newton's method for the inner nodes. Numba compiles it once, and keeps it.

All state is in one record, the bench. The module reads and writes parts of it by address.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from model_core.compiled.native import calls, osdi
from model_core.compiled.native.messages import (
    BODY,
    FIRST_INNER,
    GROUND,
    MOST_NODES,
    OPEN,
    Array,
    Numbers,
    Status,
)

ROWS = FIRST_INNER + MOST_NODES
_PINS = BODY + 1
# The last step is applied to the currents to first order, which leaves (1 µV / 26 mV)² of them.
_VOLTS_TOLERANCE, _FLOW_TOLERANCE = 1e-6, 1e-4
_MOST_ITERATIONS = 80
# Newton's method may be in a cycle after this many steps; ever shorter steps break one.
_UNDAMPED_ITERATIONS, _DAMPING = 12, 0.9
_SMALLEST_RAMP = 1e-3
_FAR_ABOVE_FLICKER = 1e30
# As NumPy's integers, since Numba compiles a function anew for each plain constant that it is given.
_ON_MODEL, _ON_INSTANCE = np.int64(0), np.int64(1)
_DC = np.int64(osdi.CURRENTS | osdi.CONDUCTANCES | osdi.DC_ANALYSIS | osdi.STATIC_ANALYSIS)
_LINEARISED = _DC | osdi.CHARGES | osdi.CAPACITANCES | osdi.NOISE | osdi.OUTPUTS
_SOLVED, _OUT_OF_RANGE, _GAVE_UP, _NOT_FINITE, _UNSOLVED = map(int, Status)

_INTEGERS = (
    # The addresses of the module's functions, and of the memory that they are given.
    "access setup_model setup_instance evaluate load_currents load_conductances load_capacitances load_noise "
    "model instance state flags_address result "
    # The addresses of the module's tables, of places in its instance, and of this record's arrays.
    "jacobian collapsible noise_sources collapsed node_mapping resistive_pointers state_indices "
    "residuals_address conductances_address capacitances_address "
    "model_size instance_size node_count connected_pins jacobian_count collapsible_count state_count "
    # The rows in use, the last parameter that was out of range, and a count for the watchdog.
    "row_count refused progress"
)
BENCH = np.dtype(
    [(name, np.int64) for name in _INTEGERS.split()]
    # By the module's nodes: the row of a pin or OPEN, the row in use, and the longest step (0 for a flow).
    + [("pin_rows", np.int64, ROWS), ("rows", np.int64, ROWS), ("node_reach", np.float64, ROWS)]
    # By rows. An inner node starts at the voltage of its anchor, which is a pin or ground.
    + [("anchors", np.int64, ROWS)]
    + [(name, np.float64, ROWS) for name in ("reach", "unknowns", "kept", "residuals", "step")]
    + [(name, np.float64, (ROWS, ROWS)) for name in ("conductances", "capacitances", "factors")]
)

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiled(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


@_compiled
def _clear(address: int, size: int) -> None:
    memory = calls.bytes_at(address)
    for index in range(size):
        memory[index] = 0


@_compiled
def _give(bench: Any, parameters: Numbers, values: Array, on_instance: np.int64) -> None:
    """`parameters` has a row for each value: its number, whether on the instance, and whether an integer."""
    for index in range(len(values)):
        if parameters[index, 1] == on_instance and not math.isnan(values[index]):
            flags = osdi.ACCESS_SET | (osdi.ACCESS_INSTANCE if on_instance else 0)
            address = calls.access(bench.access, (bench.instance, bench.model, parameters[index, 0], flags))
            if parameters[index, 2]:
                calls.integers_at(address)[0] = math.floor(values[index] + 0.5)
            else:
                calls.reals_at(address)[0] = values[index]


@_compiled
def _setup_status(bench: Any) -> int:
    """Read an `osdi.SetupResult`."""
    result = calls.integers_at(bench.result)
    if result[1]:
        bench.refused = calls.integers_at(calls.addresses_at(bench.result)[1])[1]
        return _OUT_OF_RANGE
    return _GAVE_UP if result[0] & osdi.GAVE_UP else _SOLVED


@_compiled
def _connect(bench: Any) -> None:
    """Give each node its row, with collapsed nodes in one, and point the module at the matrices."""
    rows, count = bench.rows, bench.node_count
    for node in range(count):
        rows[node] = FIRST_INNER + node if bench.pin_rows[node] == OPEN else bench.pin_rows[node]
    pairs, collapsed = calls.integers_at(bench.collapsible), calls.bytes_at(bench.collapsed)
    for pair in range(bench.collapsible_count):
        first = rows[pairs[2 * pair]]
        second = GROUND if pairs[2 * pair + 1] < 0 else rows[pairs[2 * pair + 1]]
        if collapsed[pair] and max(first, second) >= FIRST_INNER:
            for node in range(count):
                if rows[node] == max(first, second):
                    rows[node] = min(first, second)
    # Close the gaps. A node never has a later row than its own, so that row has been renumbered by then.
    bench.row_count = FIRST_INNER
    for node in range(count):
        if rows[node] == FIRST_INNER + node:
            rows[node] = bench.row_count
            bench.reach[bench.row_count] = bench.node_reach[node]
            bench.row_count += 1
        elif rows[node] >= FIRST_INNER:
            rows[node] = rows[rows[node] - FIRST_INNER]
        calls.integers_at(bench.node_mapping)[node] = rows[node]
    entries = calls.integers_at(bench.jacobian)
    for entry in range(bench.jacobian_count):
        offset = 8 * (rows[entries[4 * entry]] * ROWS + rows[entries[4 * entry + 1]])
        calls.addresses_at(bench.resistive_pointers)[entry] = bench.conductances_address + offset
        if entries[4 * entry + 2] >= 0:
            calls.addresses_at(bench.instance + entries[4 * entry + 2])[0] = (
                bench.capacitances_address + offset
            )
    for state in range(bench.state_count):
        calls.integers_at(bench.state_indices)[state] = state


@_compiled
def _evaluate(bench: Any, flags: np.int64) -> int:
    """Fill in the residuals and the conductances at the present unknowns."""
    bench.progress += 1
    calls.integers_at(bench.flags_address)[0] = flags
    if calls.evaluate(bench.evaluate, (0, bench.instance, bench.model, bench.state)) & osdi.GAVE_UP:
        return _GAVE_UP
    for row in range(bench.row_count):
        bench.residuals[row] = 0.0
        for column in range(bench.row_count):
            bench.conductances[row, column] = 0.0
    calls.load_vector(bench.load_currents, (bench.instance, bench.model, bench.residuals_address))
    calls.load_matrix(bench.load_conductances, (bench.instance, bench.model))
    for row in range(bench.row_count):
        if not math.isfinite(bench.residuals[row]):
            return _NOT_FINITE
    return _SOLVED


@_compiled
def _solve_inner(bench: Any) -> None:
    """Replace `step` by G⁻¹·step over the inner rows. A node that nothing is joined to stays still."""
    matrix, step, end = bench.factors, bench.step, bench.row_count
    for row in range(FIRST_INNER, end):
        for column in range(FIRST_INNER, end):
            matrix[row, column] = bench.conductances[row, column]
    for pivot in range(FIRST_INNER, end):
        best = pivot
        for row in range(pivot + 1, end):
            if abs(matrix[row, pivot]) > abs(matrix[best, pivot]):
                best = row
        for column in range(pivot, end):
            matrix[pivot, column], matrix[best, column] = matrix[best, column], matrix[pivot, column]
        step[pivot], step[best] = step[best], step[pivot]
        if matrix[pivot, pivot] == 0.0:
            matrix[pivot, pivot] = 1e-30
        for row in range(pivot + 1, end):
            factor = matrix[row, pivot] / matrix[pivot, pivot]
            if factor != 0.0:
                for column in range(pivot + 1, end):
                    matrix[row, column] -= factor * matrix[pivot, column]
                step[row] -= factor * step[pivot]
    for row in range(end - 1, FIRST_INNER - 1, -1):
        for column in range(row + 1, end):
            step[row] -= matrix[row, column] * step[column]
        step[row] /= matrix[row, row]


@_compiled
def _find_anchors(bench: Any) -> None:
    """An inner node's anchor is the pin that it follows most closely at zero bias."""
    for row in range(bench.row_count):
        bench.unknowns[row], bench.anchors[row], bench.kept[row] = 0.0, GROUND, 0.25
    if bench.row_count == FIRST_INNER or _evaluate(bench, _DC) != _SOLVED:
        return
    for pin in range(_PINS):
        for row in range(FIRST_INNER, bench.row_count):
            bench.step[row] = -bench.conductances[row, pin]
        _solve_inner(bench)
        for row in range(FIRST_INNER, bench.row_count):
            if bench.reach[row] and bench.kept[row] < bench.step[row] < 1.01:
                bench.anchors[row], bench.kept[row] = pin, bench.step[row]


@_compiled
def _newton(bench: Any) -> int:
    """Solve the inner unknowns from where they stand. The pins' residuals are then their currents."""
    unknowns, step, end = bench.unknowns, bench.step, bench.row_count
    room = max(1.0, 0.25 * max(abs(unknowns[0]), abs(unknowns[1])))
    for iteration in range(_MOST_ITERATIONS):
        status = _evaluate(bench, _DC)
        if status != _SOLVED or end == FIRST_INNER:
            return status
        for row in range(FIRST_INNER, end):
            step[row] = -bench.residuals[row]
        _solve_inner(bench)
        share, settled = 1.0, True
        for row in range(FIRST_INNER, end):
            size = abs(step[row])
            if not math.isfinite(size):
                return _NOT_FINITE
            if bench.reach[row]:
                share = min(share, room * bench.reach[row] / size)
                settled = settled and size <= _VOLTS_TOLERANCE
            else:
                settled = settled and size <= _FLOW_TOLERANCE * abs(unknowns[row]) + 1e-12
        for row in range(FIRST_INNER, end):
            unknowns[row] += share * step[row]
        if settled:
            for pin in range(_PINS):
                for row in range(FIRST_INNER, end):
                    bench.residuals[pin] += bench.conductances[pin, row] * step[row]
            return _SOLVED
        if iteration >= _UNDAMPED_ITERATIONS:
            room *= _DAMPING
    return _UNSOLVED


@_compiled
def _ramp(bench: Any, bias: Array) -> int:
    """Go from zero to the bias: in one stride if that can be solved, or else in shorter ones."""
    for row in range(bench.row_count):
        bench.kept[row] = 0.0
    reached, stride = 0.0, 1.0
    while True:
        share = min(reached + stride, 1.0)
        for pin in range(_PINS):
            bench.unknowns[pin] = share * bias[pin]
        for row in range(FIRST_INNER, bench.row_count):
            anchor = bench.anchors[row]
            bench.unknowns[row] = bench.kept[row] + bench.unknowns[anchor] - bench.kept[anchor]
        status = _newton(bench)
        if status == _SOLVED and share < 1.0:
            for row in range(bench.row_count):
                bench.kept[row] = bench.unknowns[row]
            reached, stride = share, 2 * stride
        elif status == _SOLVED or stride < _SMALLEST_RAMP or bench.row_count == FIRST_INNER:
            return status
        else:
            stride /= 4


@_compiled
def _linearise(bench: Any, matrices: Array, noise_rows: Numbers, noise: Array) -> None:
    _evaluate(bench, _LINEARISED)
    for row in range(bench.row_count):
        for column in range(bench.row_count):
            bench.capacitances[row, column] = 0.0
    calls.load_scaled_matrix(bench.load_capacitances, (bench.instance, bench.model, 1.0))
    for row in range(bench.row_count):
        for column in range(bench.row_count):
            matrices[0, row, column] = bench.conductances[row, column]
            matrices[1, row, column] = bench.capacitances[row, column]
    for index, frequency in enumerate((1.0, _FAR_ABOVE_FLICKER)):
        calls.load_noise(bench.load_noise, (bench.instance, bench.model, frequency, noise[index].ctypes.data))
    # An `osdi.NoiseSource` is a pointer, and then two nodes.
    sources = calls.integers_at(bench.noise_sources)
    for source in range(len(noise_rows)):
        for end in range(2):
            node = sources[4 * source + 2 + end]
            noise_rows[source, end] = GROUND if node < 0 else bench.rows[node]


@_compiled
def run(
    benches: Any,
    cards: tuple[Numbers, Array],
    instances: tuple[Numbers, Array, Array],
    biases: Array,
    points: Numbers,
    start: Array,
    answers: tuple[Array, Numbers, Array],
    linearised: tuple[Array, Numbers, Array, Numbers, Array],
) -> None:
    """Evaluate the points, as `messages.Evaluate` describes them. An empty array is not used."""
    bench = benches[0]
    (card_parameters, card_values), (instance_parameters, instance_values, kelvins) = cards, instances
    currents, statuses, inner = answers
    matrices, noise_rows, noise, output_numbers, outputs = linearised
    # A module may declare W and L on the model, which must then be set up for each instance.
    sized_model = False
    for index in range(len(instance_parameters)):
        sized_model = sized_model or not instance_parameters[index, 1]
    last_card, last_instance, model_status, instance_status, anchored = -1, -1, _SOLVED, _SOLVED, False
    for point in range(len(points)):
        card, instance, bias = points[point, 0], points[point, 1], points[point, 2]
        bench.progress += 1
        if card != last_card or (sized_model and instance != last_instance):
            _clear(bench.model, bench.model_size)
            _give(bench, card_parameters, card_values[card], _ON_MODEL)
            _give(bench, instance_parameters, instance_values[instance], _ON_MODEL)
            calls.setup_model(bench.setup_model, (0, bench.model, bench.state, bench.result))
            model_status = instance_status = _setup_status(bench)
        if model_status == _SOLVED and (card != last_card or instance != last_instance):
            _clear(bench.instance, bench.instance_size)
            _give(bench, card_parameters, card_values[card], _ON_INSTANCE)
            _give(bench, instance_parameters, instance_values[instance], _ON_INSTANCE)
            calls.setup_instance(
                bench.setup_instance,
                (
                    0,
                    bench.instance,
                    bench.model,
                    kelvins[instance],
                    bench.connected_pins,
                    bench.state,
                    bench.result,
                ),
            )
            instance_status, anchored = _setup_status(bench), False
            _connect(bench)
        last_card, last_instance = card, instance
        statuses[point] = instance_status
        if instance_status != _SOLVED:
            continue
        status = _UNSOLVED
        if len(start):
            for pin in range(_PINS):
                bench.unknowns[pin] = biases[bias, pin]
            for row in range(FIRST_INNER, bench.row_count):
                bench.unknowns[row] = start[bias, row - FIRST_INNER]
            status = _newton(bench)
        if status != _SOLVED:
            if not anchored:
                _find_anchors(bench)
                anchored = True
            status = _ramp(bench, biases[bias])
        statuses[point] = status
        if status != _SOLVED:
            continue
        for pin in range(_PINS):
            currents[point, pin] = bench.residuals[pin]
        if len(inner):
            for row in range(FIRST_INNER, bench.row_count):
                inner[point, row - FIRST_INNER] = bench.unknowns[row]
        if len(matrices):
            _linearise(bench, matrices[point], noise_rows[point], noise[point])
            for index in range(len(output_numbers)):
                flags = osdi.ACCESS_READ | osdi.ACCESS_INSTANCE
                address = calls.access(
                    bench.access, (bench.instance, bench.model, output_numbers[index], flags)
                )
                outputs[point, index] = calls.reals_at(address)[0]

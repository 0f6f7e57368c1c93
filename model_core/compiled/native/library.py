"""A loaded library, and each of its modules with the memory that it works in."""

import ctypes
import sys
import time
from collections import deque
from ctypes import addressof, c_char_p, c_double, c_uint32, c_void_p
from functools import cache

import numpy as np

from model_core.compiled.native import kernel, osdi
from model_core.compiled.native.messages import (
    FIRST_INNER,
    MOST_NODES,
    OPEN,
    Evaluate,
    Evaluated,
    Linearised,
    Numbers,
)
from model_core.errors import InputError

# What $simparam answers. GMIN is that of the built-in models, and of the ngspice check.
_SIMULATOR = {"tnom": 27.0, "gmin": 1e-15, "gdev": 0.0, "scale": 1.0, "sourceScaleFactor": 1.0}
# The longest step of Newton's method, for a node that carries volts and for any other.
_VOLTS_REACH, _OTHER_REACH = 1.0, 100.0

# There is one bench, since the process does one thing at a time. The watchdog reads its progress.
BENCH = np.zeros(1, kernel.BENCH)
_said: deque[str] = deque(maxlen=1)


def text_of(text: bytes | None) -> str:
    return (text or b"").decode(errors="replace")


def _log(handle: int, message: int, level: int) -> None:
    if level & osdi.LOG_LEVEL_MASK >= osdi.LOG_WARNING:
        _said.append(text_of(ctypes.string_at(message)).strip())
    # The simulator owns the message. On Windows it belongs to a heap that is out of reach.
    if sys.platform != "win32" and not level & osdi.LOG_UNFORMATTED:
        ctypes.CDLL(None).free(c_void_p(message))


_LOG = osdi.Log(_log)


def _address(field: str) -> int:
    return int(BENCH[field].ctypes.data)


class LoadedModule:
    def __init__(self, descriptor: osdi.Descriptor) -> None:
        if descriptor.node_count > MOST_NODES:
            raise InputError(f"a module has {descriptor.node_count} nodes, and the limit is {MOST_NODES}")
        self.descriptor = descriptor
        self.nodes = descriptor.nodes[: descriptor.node_count]
        self.variables = descriptor.variables[: descriptor.parameter_count + descriptor.output_count]
        # Doubles, so that the memory is aligned for them.
        self.model = np.zeros(descriptor.model_size // 8 + 1)
        self.instance = np.zeros(descriptor.instance_size // 8 + 1)
        self.result = osdi.SetupResult()
        self._states = np.zeros(descriptor.state_count + 1)
        names = (c_char_p * (len(_SIMULATOR) + 1))(*(name.encode() for name in _SIMULATOR))
        values, no_text = (c_double * len(_SIMULATOR))(*_SIMULATOR.values()), (c_char_p * 1)()
        states = self._states.ctypes.data
        # It begins with the simulator's parameters, so one address serves for both.
        self.state = osdi.SimulatorState(
            osdi.SimulatorParameters(names, values, no_text, no_text),
            0.0,
            _address("unknowns"),
            states,
            states,
        )
        self._traits = np.array(
            [
                (n, osdi.owner_of(v) == "instance", osdi.type_of(v) == "integer")
                for n, v in enumerate(self.variables)
            ],
            dtype=np.int32,
        ).reshape(-1, 3)
        self._bench = self._fresh_bench()

    def _fresh_bench(self) -> dict[str, int]:
        """The fields of the bench that describe this module."""
        descriptor, instance = self.descriptor, self.instance.ctypes.data
        functions = "access setup_model setup_instance evaluate load_currents load_conductances"
        counts = "model_size instance_size node_count jacobian_count collapsible_count state_count"
        copied = (*functions.split(), "load_capacitances", "load_noise", *counts.split())
        fields = {name: getattr(descriptor, name) for name in copied}
        for name in ("jacobian", "collapsible", "noise_sources"):
            fields[name] = ctypes.cast(getattr(descriptor, name), c_void_p).value or 0
        for name in ("collapsed", "node_mapping", "resistive_pointers", "state_indices"):
            fields[name] = instance + getattr(descriptor, f"{name}_offset")
        for name in ("residuals", "conductances", "capacitances"):
            fields[f"{name}_address"] = _address(name)
        return fields | {
            "model": self.model.ctypes.data,
            "instance": instance,
            "state": addressof(self.state),
            "flags_address": addressof(self.state) + osdi.SimulatorState.flags.offset,
            "result": addressof(self.result),
            "refused": -1,
        }

    def _mount(self, pin_rows: tuple[int, ...]) -> None:
        bench, count = BENCH[0], len(self.nodes)
        for name, value in self._bench.items():
            bench[name] = value
        bench["pin_rows"][:count] = [*pin_rows, *[OPEN] * (count - len(pin_rows))]
        # As in a netlist, only the last pin can be left out.
        bench["connected_pins"] = len(pin_rows) - 1 if pin_rows[-1] == OPEN else len(pin_rows)
        bench["node_reach"][:count] = [
            0.0 if node.is_flow else _VOLTS_REACH if node.unit == b"V" else _OTHER_REACH
            for node in self.nodes
        ]

    def evaluate(self, request: Evaluate) -> Evaluated:
        self._mount(request.pin_rows)
        self.state.parameters.values[0] = request.nominal_celsius
        _said.clear()
        count, nodes, sources = len(request.points), len(self.nodes), self.descriptor.noise_source_count
        currents, status = np.full((count, 4), np.nan), np.zeros(count, dtype=np.int32)
        most_inner = nodes - sum(row != OPEN for row in request.pin_rows)
        inner = np.zeros((count if request.start is None else 0, most_inner))
        detailed, rows = count if request.linearised else 0, FIRST_INNER + most_inner
        matrices, noise = np.zeros((detailed, 2, rows, rows)), np.zeros((detailed, 2, sources))
        noise_rows: Numbers = np.zeros((detailed, sources, 2), dtype=np.int32)
        outputs = np.full((detailed, len(request.outputs)), np.nan)
        output_numbers = np.array(request.outputs, dtype=np.int32) + np.int32(self.descriptor.parameter_count)
        started = time.process_time()
        # Copies, as Numba would compile the loop anew for an array that is read-only or not contiguous.
        kernel.run(
            BENCH,
            (self._traits[request.cards.numbers], request.cards.values.copy()),
            (
                self._traits[request.instances.numbers],
                request.instances.values.copy(),
                request.kelvins.copy(),
            ),
            request.biases.copy(),
            request.points.copy(),
            np.zeros((0, 0)) if request.start is None else request.start.copy(),
            (currents, status, inner),
            (matrices, noise_rows, noise, output_numbers, outputs),
        )
        return Evaluated(
            currents,
            status,
            inner if request.start is None else None,
            Linearised(matrices[:, 0], matrices[:, 1], noise_rows, noise, outputs) if detailed else None,
            int(BENCH["refused"][0]),
            _said[0] if _said else "",
            time.process_time() - started,
        )


def compile_kernel() -> None:
    """Run the loop on no points, so that compiling it is not taken for a model that is stuck."""
    numbers, table = np.zeros((0, 3), dtype=np.int32), np.zeros((0, 0))
    row = np.zeros(0, dtype=np.int32)
    linearised = np.zeros((0,) * 4), np.zeros((0,) * 3, dtype=np.int32), np.zeros((0,) * 3), row, table
    instances = numbers, table, np.zeros(0)
    kernel.run(BENCH, (numbers, table), instances, table, numbers, table, (table, row, table), linearised)


@cache
def modules_in(path: str) -> dict[str, LoadedModule]:
    """By name. A library is stored under the hash of its content, so a path never changes its meaning."""
    try:
        library = ctypes.CDLL(path)
    except OSError as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise InputError(f"it is not a library for this computer: {cause}") from None
    if not all(hasattr(library, name) for name in ("OSDI_DESCRIPTORS", "OSDI_VERSION_MINOR")):
        raise InputError("it is a library, but not one with an OSDI interface")

    def number(name: str) -> int:
        return c_uint32.in_dll(library, f"OSDI_{name}").value

    version = number("VERSION_MAJOR"), number("VERSION_MINOR")
    if not osdi.OLDEST_VERSION <= version <= osdi.NEWEST_VERSION:
        found, oldest, newest = (f"{a}.{b}" for a, b in (version, osdi.OLDEST_VERSION, osdi.NEWEST_VERSION))
        raise InputError(f"its interface is OSDI {found}, and fetfit knows {oldest} to {newest}")
    if hasattr(library, "osdi_log"):
        c_void_p.in_dll(library, "osdi_log").value = ctypes.cast(_LOG, c_void_p).value
    size = ctypes.sizeof(osdi.Descriptor) if version == osdi.OLDEST_VERSION else number("DESCRIPTOR_SIZE")
    first = addressof(c_uint32.in_dll(library, "OSDI_DESCRIPTORS"))
    descriptors = [osdi.Descriptor.from_address(first + k * size) for k in range(number("NUM_DESCRIPTORS"))]
    return {text_of(descriptor.name): LoadedModule(descriptor) for descriptor in descriptors}

"""What a module declares. OSDI states neither defaults nor ranges, so both are found by setting it up."""

import ctypes
import struct
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from model_core.compiled.native import osdi
from model_core.compiled.native.library import BENCH, LoadedModule, text_of
from model_core.compiled.native.messages import Declarations, Declared

_C_TYPES: dict[str, Any] = {"real": ctypes.c_double, "integer": ctypes.c_int32, "string": ctypes.c_char_p}
# A parameter that takes this value is taken to have no limit.
_FAR = {"real": 1e35, "integer": 1000}
_KELVIN = 300.15


class _Trials:
    """Sets the module up with chosen parameters given, by their numbers."""

    def __init__(self, module: LoadedModule) -> None:
        self._module, descriptor = module, module.descriptor
        self._access = osdi.Access(descriptor.access)
        self._setup_model = osdi.SetupModel(descriptor.setup_model)
        self._setup_instance = osdi.SetupInstance(descriptor.setup_instance)
        self._model, self._instance = module.model.ctypes.data, module.instance.ctypes.data

    def cell(self, number: int, flags: int = osdi.ACCESS_READ) -> Any:
        """The memory of one parameter."""
        variable = self._module.variables[number]
        if osdi.owner_of(variable) == "instance":
            flags |= osdi.ACCESS_INSTANCE
        address = self._access(self._instance, self._model, number, flags)
        return _C_TYPES[osdi.type_of(variable)].from_address(address)

    def refused(self, given: Mapping[int, float], with_instance: bool = False) -> list[int]:
        """The numbers of the parameters that are out of range."""
        module, result = self._module, self._module.result
        BENCH["progress"] += 1
        module.model[:], module.instance[:] = 0, 0
        for number, value in given.items():
            self.cell(number, osdi.ACCESS_SET).value = value
        ends = ctypes.addressof(module.state), ctypes.addressof(result)
        self._setup_model(None, self._model, *ends)
        if with_instance and not result.error_count:
            self._setup_instance(
                None, self._instance, self._model, _KELVIN, module.descriptor.pin_count, *ends
            )
        return [result.errors[index].parameter for index in range(result.error_count)]


def declarations(module: LoadedModule, with_ranges: bool) -> Declarations:
    descriptor, trials = module.descriptor, _Trials(module)
    parameters = module.variables[: descriptor.parameter_count]
    trials.refused({}, with_instance=True)
    defaults = [trials.cell(number).value for number in range(len(parameters))]
    numeric = [n for n, variable in enumerate(parameters) if osdi.type_of(variable) != "string"]
    ranges = {n: _range(trials, n, defaults[n], parameters[n]) for n in numeric} if with_ranges else {}
    followers = (
        _followers(module, trials, {n: defaults[n] for n in numeric}, ranges) if with_ranges else set()
    )
    declared = []
    for number, (variable, default) in enumerate(zip(parameters, defaults, strict=True)):
        name, *aliases = map(text_of, variable.names[: 1 + variable.alias_count])
        declared.append(
            Declared(
                name,
                tuple(aliases),
                text_of(variable.description),
                text_of(variable.unit),
                osdi.type_of(variable),
                osdi.owner_of(variable) == "instance",
                float(default) if number in numeric else text_of(default),
                *ranges.get(number, (None, None)),
                follows=number in followers,
            )
        )
    pins = module.nodes[: descriptor.pin_count]
    return Declarations(
        text_of(descriptor.name),
        tuple(text_of(pin.name) for pin in pins),
        tuple(text_of(pin.name) for pin in pins if pin.unit == b"K"),
        tuple(declared),
        # An output that is not a real number keeps its place, but cannot be asked for.
        tuple(
            text_of(v.names[0]) if osdi.type_of(v) == "real" else ""
            for v in module.variables[len(parameters) :]
        ),
    )


Range = tuple[float | None, float | None]


def _range(trials: _Trials, number: int, default: float, variable: osdi.Variable) -> Range:
    kind = osdi.type_of(variable)

    def takes(value: float) -> bool:
        return number not in trials.refused({number: value}, osdi.owner_of(variable) == "instance")

    if not (abs(default) < _FAR[kind] and takes(default)):
        return None, None
    low, high = (
        None if takes(far) else _last_taken(takes, default, far) for far in (-_FAR[kind], _FAR[kind])
    )
    return low, high


def _last_taken(takes: Callable[[float], bool], inside: float, outside: float) -> float:
    """Bisect down to neighbouring integers, or to neighbouring doubles."""
    if isinstance(inside, int):
        step = 1 if outside > inside else -1
        # A range such as [-1:1] may exclude a value in its middle.
        return float(next(value for value in range(int(outside), inside - step, -step) if takes(value)))
    # Most ranges end at zero.
    if min(inside, outside) <= 0 <= max(inside, outside):
        least = _double(1 if outside > inside else -1)
        if takes(0.0) and not takes(least):
            return 0.0
        if not takes(0.0) and takes(-least) and not takes(least):
            return -least
    taken, refused = _rank(inside), _rank(outside)
    while abs(taken - refused) > 1:
        middle = (taken + refused) // 2
        taken, refused = (middle, refused) if takes(_double(middle)) else (taken, middle)
    return _double(taken)


def _rank(value: float) -> int:
    """The place of a double among all doubles, counted from zero."""
    bits: int = struct.unpack("q", struct.pack("d", abs(value)))[0]
    return bits if value >= 0 else -bits


def _double(rank: int) -> float:
    size: float = struct.unpack("d", struct.pack("q", abs(rank)))[0]
    return size if rank >= 0 else -size


def _followers(
    module: LoadedModule, trials: _Trials, defaults: Mapping[int, float], ranges: Mapping[int, Range]
) -> set[int]:
    """The real parameters of the model whose defaults move when another parameter is given."""
    on_model = [number for number in defaults if osdi.owner_of(module.variables[number]) == "model"]
    reals = np.array([number for number in on_model if isinstance(defaults[number], float)], dtype=int)
    places = [(ctypes.addressof(trials.cell(int(n))) - module.model.ctypes.data) // 8 for n in reals]
    trials.refused({})
    usual, followers = module.model[places], set()
    for number in on_model:
        default, (low, high) = defaults[number], ranges[number]
        others = (-default or 1, default + 1) if isinstance(default, int) else (0.9 * default or 1e-9, -1e-9)
        for other in others:
            if (low is None or other >= low) and (high is None or other <= high):
                trials.refused({number: other})
                followers.update(reals[(module.model[places] != usual) & (reals != number)].tolist())
    return followers

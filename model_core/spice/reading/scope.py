"""The parameters and functions that a statement can see, and the values of its assignments."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from model_core.errors import InputError, quoted
from model_core.expressions import spice_number, spice_value
from model_core.modelling.card_reading import Given
from model_core.spice.reading.statements import Statement, split_at_assignments

# Each call can start others, so a short file could otherwise take for ever.
MOST_CALLS = 10_000
# The circuit's temperature in Celsius, in ngspice and in PSpice and LTspice.
TEMPERATURE_NAMES = ("TEMPER", "TEMP")
_FUNCTION_HEAD = re.compile(r"(\w++)\s*+\(([\w\s,]*+)\)\s*+=?")
_LONGEST_TEXT = 64


class _Function(NamedTuple):
    arguments: list[str]
    body: str


class Scope:
    """Those of a file or of a subcircuit. Their order does not matter, and the last of a name counts."""

    def __init__(self, outer: "Scope | None" = None) -> None:
        self._outer = outer
        self._texts: dict[str, str] = {}
        self._functions: dict[str, _Function] = {}

    def declare(self, statement: Statement) -> None:
        """Take in a `.param` or `.func`, or the defaults on a `.subckt` line."""
        if statement.keyword == ".func":
            head = _FUNCTION_HEAD.search(statement.text)
            found = {head[0]: statement.text[head.end() :]} if head else {}
        else:
            found = split_at_assignments(statement.text)[1]
        for target, text in found.items():
            if head := _FUNCTION_HEAD.fullmatch(target):
                self._functions[head[1].upper()] = _Function(re.findall(r"\w+", head[2].upper()), text)
            else:
                self._texts[target] = text

    def declares(self, name: str) -> bool:
        """Here, and not just in an outer scope."""
        return name in self._texts

    def owner_of(self, name: str, is_function: bool) -> "Scope | None":
        if name in (self._functions if is_function else self._texts):
            return self
        return self._outer.owner_of(name, is_function) if self._outer else None


class Evaluator:
    """The values in one scope, at one temperature in Celsius. `given` overrules that scope's parameters."""

    def __init__(self, scope: Scope, celsius: float, given: Mapping[str, float] | None = None) -> None:
        self._scope, self._celsius = scope, celsius
        self._known = {(scope, name): value for name, value in (given or {}).items()}
        self._pending: list[tuple[Scope, str]] = []
        self._calls = 0

    def number(self, name: str, text: str) -> float:
        """Raises `InputError`, which starts with `name`, if `text` has no value."""
        if (value := spice_number(text)) is not None:
            return value
        self._calls = 0
        try:
            return self._evaluate(text, self._scope, {})
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def values(self, texts: Mapping[str, str]) -> Given:
        """A bare word without a value, such as a maker's name, stays text that is inert in a netlist."""
        given: Given = {}
        for name, text in texts.items():
            try:
                given[name] = self.number(name, text)
            except InputError:
                if text.startswith(("{", "'")) or self._scope.owner_of(text.upper(), is_function=False):
                    raise
                given[name] = re.sub(r"[^A-Za-z0-9.]+", "_", text).strip("_.")[:_LONGEST_TEXT] or "unknown"
        return given

    def _evaluate(self, text: str, scope: Scope, arguments: Mapping[str, float]) -> float:
        def lookup(name: str, values: Sequence[float] | None) -> float:
            if values is not None:
                return self._call(scope, name, values)
            return arguments[name] if name in arguments else self._parameter(scope, name)

        return spice_value(text, lookup)

    def _parameter(self, scope: Scope, name: str) -> float:
        owner = scope.owner_of(name, is_function=False)
        if owner is None:
            if name in TEMPERATURE_NAMES:
                return self._celsius
            raise InputError(f"the parameter {quoted(name.lower())} is not defined")
        if (owner, name) in self._pending:
            raise InputError(f"the parameter {quoted(name.lower())} is defined by itself")
        if (owner, name) not in self._known:
            self._pending.append((owner, name))
            try:
                self._known[owner, name] = self._evaluate(owner._texts[name], owner, {})
            finally:
                self._pending.pop()
        return self._known[owner, name]

    def _call(self, scope: Scope, name: str, values: Sequence[float]) -> float:
        owner = scope.owner_of(name, is_function=True)
        if owner is None:
            raise InputError(f"the function {quoted(name.lower())} is not defined")
        function = owner._functions[name]
        if len(values) != len(function.arguments):
            raise InputError(f"{quoted(name.lower())} takes {len(function.arguments)} argument(s)")
        self._calls += 1
        if self._calls > MOST_CALLS:
            raise InputError(f"it takes more than the limit of {MOST_CALLS} calls of functions")
        return self._evaluate(function.body, scope, dict(zip(function.arguments, values, strict=True)))

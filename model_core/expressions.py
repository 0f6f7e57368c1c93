"""Expressions in netlists and in ties. The text is parsed into a tree and walked; it is never run.

One parser reads both, in two grammars:

| | In a netlist, as ngspice reads it | In a tie, such as `2*RS + 10` |
|---|---|---|
| Numbers | `spice_number`, which ignores any unit | `parse_number`, which refuses an unknown unit |
| `2^3^2` | 64 | 512 |
| `3*-2^2` | 12 | -12 |
| Values | Single numbers, which must be finite | Arrays, which broadcast |
"""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from model_core.errors import InputError, quoted
from model_core.units import parse_number

_SCALES = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "f": -15}
_MIL = 25.4e-6
# `4.7uF`, `1e-3` or `2MEGohm`: the digits, the exponent and the scale, and then any letters.
_UNSIGNED = r"(\d++\.?+\d*+|\.\d++)(?:e([+-]?\d{1,4}+))?(mil|meg|[tgkmuµμnpf])?[a-zω]*+"
_NUMBER = re.compile(rf"([+-]?){_UNSIGNED}", re.I)

# How tightly each operator binds.
_SUM, _PRODUCT, _POWER = 4, 5, 6
_BINDING = {
    "||": 1, "&&": 2, **dict.fromkeys(("==", "!=", "<", ">", "<=", ">="), 3),
    "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "%": _PRODUCT, "**": _POWER, "^": _POWER,
}  # fmt: skip
# Where simulators differ, this follows ngspice: `log` is the natural logarithm, and `pwr` drops the sign.
_SPICE_FUNCTIONS: dict[str, Callable[..., float]] = {
    "||": lambda a, b: bool(a or b), "&&": lambda a, b: bool(a and b), "!": operator.not_,
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt, "<=": operator.le,
    ">=": operator.ge, "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "%": math.fmod, "**": math.pow, "^": math.pow, "NEGATE": operator.neg,
    "SQRT": math.sqrt, "SQR": lambda x: x * x, "EXP": math.exp, "LN": math.log, "LOG": math.log,
    "LOG10": math.log10, "ABS": abs, "MIN": min, "MAX": max, "POW": math.pow,
    "PWR": lambda x, y: math.pow(abs(x), y), "INT": math.trunc, "NINT": round, "FLOOR": math.floor,
    "CEIL": math.ceil, "SGN": lambda x: (x > 0) - (x < 0), "SIN": math.sin, "COS": math.cos, "TAN": math.tan,
    "ATAN": math.atan, "ARCTAN": math.atan, "SINH": math.sinh, "COSH": math.cosh, "TANH": math.tanh,
    # A random draw stands for its nominal value, which comes first.
    **dict.fromkeys(("AGAUSS", "GAUSS", "AUNIF", "UNIF"), lambda nominal, *_: nominal),
}  # fmt: skip
_CONDITIONALS = ("?", "IF", "TERNARY_FCN")
_TIE_FUNCTIONS: dict[str, np.ufunc] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power, "^": np.power,
    "NEGATE": np.negative, "SQRT": np.sqrt, "EXP": np.exp, "LN": np.log, "LOG10": np.log10,
    "ABS": np.absolute, "MIN": np.minimum, "MAX": np.maximum,
}  # fmt: skip


class Call(NamedTuple):
    """An operator or a function, in upper case, with its operands."""

    name: str
    operands: tuple["Tree", ...]


# A number, an upper-case name, or a call.
Tree = float | str | Call
# (name, the values of its arguments or None for a parameter) -> its value. Raises `InputError`.
Lookup = Callable[[str, Sequence[float] | None], float]


@lru_cache(maxsize=4096)
def spice_number(text: str) -> float | None:
    """`4.7uF` is 4.7e-6: letters after the scale mean nothing. None if the text is not a finite number."""
    match = _NUMBER.fullmatch(text.replace("\u2212", "-"))
    if not match:
        return None
    sign, digits, exponent, scale = match[1], match[2], int(match[3] or 0), (match[4] or "").lower()
    # One conversion of the whole literal keeps 0.13u equal to 1.3e-7 to the last bit.
    value = float(f"{sign}{digits}e{exponent + _SCALES.get(scale, 0)}") * (_MIL if scale == "mil" else 1.0)
    return value if math.isfinite(value) else None


@dataclass(frozen=True, eq=False)
class _Grammar:
    # Its first group is a number, a name or an operator.
    token: re.Pattern[str]
    number: Callable[[str], float | None]
    # Whether a power groups from the right, and binds more tightly than any sign before it.
    has_powers_of_algebra: bool
    most_characters: int
    # Completes "TEXT is not an expression".
    advice: str
    # For `str.translate`, before the text is split into tokens.
    substitutions: Mapping[int, int | None] = field(default_factory=dict)

    def refusal(self, text: str) -> InputError:
        return InputError(f"{quoted(text)} is not an expression{self.advice}")


_SPICE = _Grammar(
    token=re.compile(rf"\s*+({_UNSIGNED}|[a-z_][\w.]*+|\*\*|[<>=!]=|&&|\|\||[-+*/%^<>!?:(),])", re.I),
    number=spice_number,
    has_powers_of_algebra=False,
    most_characters=10_000,
    advice=" that fetfit reads",
    # Braces group as brackets do, and quotes mean nothing.
    substitutions=str.maketrans("{}\u2212", "()-", "'\""),
)
_TIE = _Grammar(
    # A comma before a closing bracket is passed over, as in `max(RS, 10,)`.
    token=re.compile(r" *+(?:, *(?=\)))?((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\w*|\w+|\*\*|[-+*/^(),])"),
    number=parse_number,
    has_powers_of_algebra=True,
    most_characters=200,
    advice=": use parameters, numbers, + - * / ^, brackets and sqrt, exp, ln, log10, abs, min, max",
)


def tie_value(text: str, lookup: Callable[[str], Any]) -> Any:
    """Return the value of a tie: a number or an array, which need not be finite.

    `lookup` gives the value of each name, which it receives in upper case. Raises `InputError` for anything
    but arithmetic.
    """

    def value(tree: Tree) -> Any:
        if not isinstance(tree, Call):
            return lookup(tree) if isinstance(tree, str) else tree
        function = _TIE_FUNCTIONS.get(tree.name)
        if function is None or function.nin != len(tree.operands):
            raise _TIE.refusal(text)
        return function(*map(value, tree.operands))

    with np.errstate(all="ignore"):
        return value(_parse(text, _TIE))


def names_in_tie(text: str) -> list[str]:
    """Return the names that a tie uses, once each and in upper case. Raises `InputError` as `tie_value`."""
    values: dict[str, float] = {}
    tie_value(text, lambda name: values.setdefault(name, 1.0))
    return list(values)


def spice_value(text: str, lookup: Lookup) -> float:
    """Return the value of an expression in a netlist. Raises `InputError` unless it has a finite one."""
    try:
        value = _value(_parse(text, _SPICE), lookup)
    except RecursionError:
        raise InputError(f"{quoted(text)} is nested too deeply") from None
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} has no finite value")
    return value


def _value(tree: Tree, lookup: Lookup) -> float:
    if isinstance(tree, float):
        return tree
    if isinstance(tree, str):
        return lookup(tree, None)
    if tree.name in _CONDITIONALS and len(tree.operands) == 3:
        # Only the branch that is taken need have a value.
        test, if_true, if_false = tree.operands
        return _value(if_true if _value(test, lookup) else if_false, lookup)
    arguments = [_value(operand, lookup) for operand in tree.operands]
    if tree.name not in _SPICE_FUNCTIONS:
        return lookup(tree.name, arguments)
    try:
        return float(_SPICE_FUNCTIONS[tree.name](*arguments))
    except TypeError:
        raise InputError(f"{tree.name.lower()}() does not take {len(arguments)} argument(s)") from None


@lru_cache(maxsize=4096)
def _parse(text: str, grammar: _Grammar) -> Tree:
    if len(text) > grammar.most_characters:
        raise InputError(f"an expression has at most {grammar.most_characters} characters")
    return _Parser(text, grammar).whole()


class _Parser:
    """Recursive descent, with the binary operators read by precedence climbing."""

    def __init__(self, text: str, grammar: _Grammar) -> None:
        self._grammar, self._refusal = grammar, grammar.refusal(text)
        plain = text.translate(grammar.substitutions).rstrip()
        self._tokens: list[str] = []
        position = 0
        while position < len(plain):
            if not (match := grammar.token.match(plain, position)):
                raise self._refusal
            self._tokens.append(match[1])
            position = match.end()
        self._tokens.reverse()

    def whole(self) -> Tree:
        tree = self._conditional()
        if self._tokens:
            raise self._refusal
        return tree

    def _take(self, *wanted: str) -> str:
        """The next token if it is one of these; otherwise it stays, and this is empty."""
        return self._tokens.pop() if self._tokens and self._tokens[-1] in wanted else ""

    def _expect(self, token: str) -> None:
        if not self._take(token):
            raise self._refusal

    def _conditional(self) -> Tree:
        test = self._binary(1)
        if not self._take("?"):
            return test
        if_true = self._conditional()
        self._expect(":")
        return Call("?", (test, if_true, self._conditional()))

    def _binary(self, loosest: int) -> Tree:
        """The longest run of operands whose operators all bind at least as tightly as `loosest`."""
        # A leading minus applies to the whole product: -2**2 is -4.
        is_negated = loosest <= _SUM and self._take("-")
        tree = Call("NEGATE", (self._binary(_PRODUCT),)) if is_negated else self._operand()
        while self._tokens and (binding := _BINDING.get(self._tokens[-1], 0)) >= loosest:
            from_right = binding == _POWER and self._grammar.has_powers_of_algebra
            tree = Call(self._tokens.pop(), (tree, self._binary(binding if from_right else binding + 1)))
        return tree

    def _operand(self) -> Tree:
        if prefix := self._take("-", "+", "!"):
            operand = self._binary(_POWER) if self._grammar.has_powers_of_algebra else self._operand()
            return operand if prefix == "+" else Call("NEGATE" if prefix == "-" else "!", (operand,))
        if self._take("("):
            inner = self._conditional()
            self._expect(")")
            return inner
        token = self._tokens.pop() if self._tokens else ""
        is_number = token.removeprefix(".")[:1].isdigit()
        if is_number and (number := self._grammar.number(token)) is not None:
            return number
        if not (token[:1].isalpha() or token.startswith("_")):
            raise self._refusal
        return Call(token.upper(), self._arguments()) if self._take("(") else token.upper()

    def _arguments(self) -> tuple[Tree, ...]:
        if self._take(")"):
            return ()
        arguments = [self._conditional()]
        while self._take(","):
            arguments.append(self._conditional())
        self._expect(")")
        return tuple(arguments)

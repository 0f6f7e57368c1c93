"""SPICE's numbers and expressions. The text is parsed into a tree and walked; it is never run.

Where simulators differ, this follows what ngspice gives: `log` is the natural logarithm, powers group from
the left, and `pwr` drops the sign of its base.
"""

import math
import operator
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from model_core.errors import InputError, quoted

MOST_CHARACTERS = 10_000

_SCALES = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "f": -15}
_MIL = 25.4e-6
_UNSIGNED = r"(\d++\.?+\d*+|\.\d++)(?:e([+-]?\d{1,4}+))?(mil|meg|[tgkmuµμnpf])?[a-zω]*+"
_NUMBER = re.compile(rf"([+-]?){_UNSIGNED}", re.I)
_TOKEN = re.compile(rf"\s*+({_UNSIGNED}|[a-z_][\w.]*+|\*\*|[<>=!]=|&&|\|\||[-+*/%^<>!?:(),])", re.I)

# From the loosest binding to the tightest.
_BINARY: tuple[dict[str, Callable[[float, float], float]], ...] = (
    {"||": lambda a, b: bool(a or b)},
    {"&&": lambda a, b: bool(a and b)},
    {
        "==": operator.eq,
        "!=": operator.ne,
        "<": operator.lt,
        ">": operator.gt,
        "<=": operator.le,
        ">=": operator.ge,
    },
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv, "%": math.fmod},
    {"**": math.pow, "^": math.pow},
)
_SUM_LEVEL = 3
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{operation: function for level in _BINARY for operation, function in level.items()},
    "NEGATE": operator.neg, "!": operator.not_,
    "SQRT": math.sqrt, "SQR": lambda x: x * x, "EXP": math.exp, "LN": math.log, "LOG": math.log,
    "LOG10": math.log10, "ABS": abs, "MIN": min, "MAX": max, "POW": math.pow,
    "PWR": lambda x, y: math.pow(abs(x), y), "INT": math.trunc, "NINT": round, "FLOOR": math.floor,
    "CEIL": math.ceil, "SGN": lambda x: (x > 0) - (x < 0), "SIN": math.sin, "COS": math.cos, "TAN": math.tan,
    "ATAN": math.atan, "ARCTAN": math.atan, "SINH": math.sinh, "COSH": math.cosh, "TANH": math.tanh,
    # A random draw stands for its nominal value, which comes first.
    **dict.fromkeys(("AGAUSS", "GAUSS", "AUNIF", "UNIF"), lambda nominal, *_: nominal),
}  # fmt: skip
_CONDITIONALS = ("?", "IF", "TERNARY_FCN")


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


def evaluate(text: str, lookup: Lookup) -> float:
    """Raises `InputError` for anything but arithmetic with a finite result."""
    try:
        value = _value(_parse(text), lookup)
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
    if tree.name not in _FUNCTIONS:
        return lookup(tree.name, arguments)
    try:
        return float(_FUNCTIONS[tree.name](*arguments))
    except TypeError:
        raise InputError(f"{tree.name.lower()}() does not take {len(arguments)} argument(s)") from None


@lru_cache(maxsize=4096)
def _parse(text: str) -> Tree:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"an expression has at most {MOST_CHARACTERS} characters")
    return _Parser(text).whole()


class _Parser:
    def __init__(self, text: str) -> None:
        self._refusal = InputError(f"{quoted(text)} is not an expression that fetfit reads")
        plain = text.translate(str.maketrans("{}\u2212", "()-", "'\"")).rstrip()
        self._tokens: list[str] = []
        position = 0
        while position < len(plain):
            if not (match := _TOKEN.match(plain, position)):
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
        test = self._binary(0)
        if not self._take("?"):
            return test
        if_true = self._conditional()
        self._expect(":")
        return Call("?", (test, if_true, self._conditional()))

    def _binary(self, level: int) -> Tree:
        if level == len(_BINARY):
            return self._operand()
        # A leading minus applies to the whole product: -2**2 is -4.
        is_negated = level == _SUM_LEVEL and self._take("-")
        tree = self._binary(level + 1)
        if is_negated:
            tree = Call("NEGATE", (tree,))
        while operation := self._take(*_BINARY[level]):
            tree = Call(operation, (tree, self._binary(level + 1)))
        return tree

    def _operand(self) -> Tree:
        if prefix := self._take("-", "+", "!"):
            operand = self._operand()
            return operand if prefix == "+" else Call("NEGATE" if prefix == "-" else "!", (operand,))
        if self._take("("):
            inner = self._conditional()
            self._expect(")")
            return inner
        token = self._tokens.pop() if self._tokens else ""
        if (number := spice_number(token)) is not None:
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

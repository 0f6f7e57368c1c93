"""The operations that a model's equations may use, with their derivatives and their names in a netlist.

The equations are plain numpy. They also run on a `Placeholder`, which notes each operation instead of
carrying it out. `recording.py` takes derivatives from such notes, and `spice/behavioural` writes them as a
subcircuit or as Verilog-A. Both read `OPERATIONS`, so whatever can be differentiated can be exported.
"""

import math
import operator
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from model_core.modelling.channel import Quantity

# One step of the chain rule for y = f(a, b). It is given g, the derivative of the output by y, and then y, a
# and b. It returns the derivative of the output by one operand, or None if that is 0 at every point.
Rule = Callable[[Quantity, Quantity, Quantity, Quantity], Quantity]

# How tightly an operator binds in a netlist.
COMPARISON, SUM, PRODUCT = 1, 2, 3
# A whole exponent up to this is exported as a product.
_LARGEST_WHOLE_POWER = 16


class NotRecordable(Exception):
    """The equations do something to a `Placeholder` that is not in the table. The message names it."""


@dataclass(frozen=True, eq=False)
class Operation:
    """One row of the table."""

    # As the equations call it.
    function: Callable[..., Quantity]
    # Its operator or function in a netlist. Empty if it is always rewritten.
    symbol: str = ""
    # One for each operand. There are none if the result is a truth value.
    rules: tuple[Rule, ...] = ()
    # Python's operator for it, which on single numbers is ten times as fast as `function`.
    on_scalars: Callable[..., Quantity] | None = None
    # Of an operator in a netlist; 0 for a function.
    binding: int = 0
    # The second operand that leaves the first as it is.
    neutral: float | None = None
    commutes: bool = False
    # For a netlist: the same value in operations that all simulators agree on, or None to use `symbol`.
    rewritten: Callable[..., Quantity] | None = None

    def unchanged_operand(self, operands: Sequence[Quantity]) -> Quantity:
        """The x of x + 0, 1·x and the like; None if the operation does something."""
        if self.neutral is not None:
            a, b = operands
            if isinstance(b, float | int) and b == self.neutral:
                return a
            if self.commutes and isinstance(a, float | int) and a == self.neutral:
                return b
        return None


def only_where(condition: Quantity, slope: Quantity) -> Quantity:
    """`slope` where the condition holds, and 0 elsewhere. None if it holds nowhere, to spare further work."""
    count = np.count_nonzero(condition)
    if count == 0:
        return None
    return slope if count == condition.size else np.where(condition, slope, 0.0)


def _whole_power(base: Quantity, exponent: Quantity) -> Quantity:
    """A whole power as a product, since simulators disagree on pow() of a negative number; otherwise None."""
    if isinstance(exponent, Placeholder) or exponent % 1 or abs(exponent) > _LARGEST_WHOLE_POWER:
        return None
    if exponent < 0:
        return 1.0 / base**-exponent
    return base * base ** (exponent - 1) if exponent else 1.0


def _choice(condition: Quantity, if_true: Quantity, if_false: Quantity) -> Quantity:
    """A choice between truth values, as a comparison: simulators spell `and`, `or` and `not` differently."""
    return np.where(condition, np.where(if_true, 1.0, 0.0), np.where(if_false, 1.0, 0.0)) > 0.5


# fmt: off
ADD = Operation(
    np.add, "+", (lambda g, y, a, b: g, lambda g, y, a, b: g),
    operator.add, SUM, neutral=0.0, commutes=True,
)
SUBTRACT = Operation(
    np.subtract, "-", (lambda g, y, a, b: g, lambda g, y, a, b: -g),
    operator.sub, SUM, neutral=0.0,
)
MULTIPLY = Operation(
    np.multiply, "*", (lambda g, y, a, b: g * b, lambda g, y, a, b: g * a),
    operator.mul, PRODUCT, neutral=1.0, commutes=True,
)
DIVIDE = Operation(
    np.divide, "/", (lambda g, y, a, b: g / b, lambda g, y, a, b: g * (y / -b)),
    operator.truediv, PRODUCT, neutral=1.0,
)
# It has no rules: a recording follows only the branch that is taken, by `only_where`.
WHERE = Operation(np.where, "if")

OPERATIONS: dict[Any, Operation] = {each.function: each for each in (
    ADD, SUBTRACT, MULTIPLY, DIVIDE, WHERE,
    Operation(
        np.power, "pow", (lambda g, y, a, b: g * (b * a ** (b - 1)), lambda g, y, a, b: g * (y * np.log(a))),
        operator.pow, rewritten=_whole_power,
    ),
    Operation(np.negative, "", (lambda g, y, a, _: -g,), operator.neg, rewritten=lambda a: -1.0 * a),
    Operation(np.absolute, "abs", (lambda g, y, a, _: g * np.sign(a),), operator.abs),
    Operation(np.sqrt, "sqrt", (lambda g, y, a, _: g * (0.5 / y),)),
    Operation(np.exp, "exp", (lambda g, y, a, _: g * y,)),
    Operation(np.expm1, "", (lambda g, y, a, _: g * (y + 1),), rewritten=lambda a: np.exp(a) - 1),
    Operation(np.log, "ln", (lambda g, y, a, _: g / a,)),
    Operation(np.log1p, "", (lambda g, y, a, _: g / (1 + a),), rewritten=lambda a: np.log(1 + a)),
    Operation(
        np.log10, "", (lambda g, y, a, _: g / (a * math.log(10)),),
        rewritten=lambda a: np.log(a) / math.log(10),
    ),
    Operation(np.tanh, "tanh", (lambda g, y, a, _: g * (1 - y * y),)),
    Operation(np.arctan, "atan", (lambda g, y, a, _: g / (1 + a * a),)),
    # A tie goes to the first operand, so that a parameter which is kept from going negative can leave 0.
    Operation(
        np.maximum, "max",
        (lambda g, y, a, b: only_where(a >= b, g), lambda g, y, a, b: only_where(a < b, g)),
    ),
    Operation(
        np.minimum, "min",
        (lambda g, y, a, b: only_where(a <= b, g), lambda g, y, a, b: only_where(a > b, g)),
    ),
    Operation(np.greater, ">", (), operator.gt, COMPARISON),
    Operation(np.greater_equal, ">=", (), operator.ge, COMPARISON),
    Operation(np.less, "<", (), operator.lt, COMPARISON),
    Operation(np.less_equal, "<=", (), operator.le, COMPARISON),
    Operation(np.equal, "", (), operator.eq, rewritten=lambda a, b: np.abs(a - b) <= 0),
    Operation(np.not_equal, "", (), operator.ne, rewritten=lambda a, b: np.abs(a - b) > 0),
    Operation(np.bitwise_and, "", (), operator.and_, rewritten=lambda a, b: _choice(a, b, False)),
    Operation(np.bitwise_or, "", (), operator.or_, rewritten=lambda a, b: _choice(a, True, b)),
    Operation(np.invert, "", (), operator.invert, rewritten=lambda a: _choice(a, False, True)),
)}
# fmt: on


def _operator(operation: Operation, reflected: bool = False) -> Callable[[Any, Any], Any]:
    if reflected:
        return lambda self, other: self.apply(operation, (other, self))
    return lambda self, other: self.apply(operation, (self, other))


class Placeholder(NDArrayOperatorsMixin):
    """Stands for a number in a model's equations, and hands each operation on it to `apply`."""

    __slots__ = ()

    @abstractmethod
    def apply(self, operation: Operation, operands: Sequence[Quantity]) -> Quantity:
        """What stands for the result. This placeholder is one of the operands."""

    def as_node(self, name: str, low: Quantity, high: float) -> Quantity:
        """The value with the mark that `arithmetic.node` describes. Only an export has a use for that."""
        return self

    # Most operations are one of these four, and the way through numpy would double their cost.
    __add__, __radd__ = _operator(ADD), _operator(ADD, reflected=True)
    __sub__, __rsub__ = _operator(SUBTRACT), _operator(SUBTRACT, reflected=True)
    __mul__, __rmul__ = _operator(MULTIPLY), _operator(MULTIPLY, reflected=True)
    __truediv__, __rtruediv__ = _operator(DIVIDE), _operator(DIVIDE, reflected=True)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        if ufunc not in OPERATIONS:
            raise NotRecordable(f"{ufunc.__name__}()")
        # `x += y` names x as the output; Python binds the name to what is returned.
        outputs = options.pop("out", ())
        if method != "__call__" or options or not all(isinstance(out, Placeholder) for out in outputs):
            raise NotRecordable(f"{ufunc.__name__}() on a whole array, or with options")
        return self.apply(OPERATIONS[ufunc], operands)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        if function is np.broadcast_arrays:
            return operands
        if function is np.clip and len(operands) == 3:
            value, low, high = operands
            value = value if low is None else np.maximum(value, low)
            return value if high is None else np.minimum(value, high)
        if function is not np.where or len(operands) != 3:
            raise NotRecordable(f"{function.__name__}()")
        condition, if_true, if_false = operands
        if not isinstance(condition, Placeholder) and np.count_nonzero(condition) in (0, np.size(condition)):
            taken = if_true if np.count_nonzero(condition) else if_false
            return np.float64(taken) if isinstance(taken, float) else taken
        return self.apply(WHERE, operands)

    def __bool__(self) -> NoReturn:
        raise NotRecordable("Python's if, and, or, min or max on a value that varies")

    def __float__(self) -> NoReturn:
        raise NotRecordable("float(), or a function of the module math, on a value that varies")

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise NotRecordable("np.array() or np.asarray() on a value that varies")

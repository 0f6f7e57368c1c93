"""Expressions that record the arithmetic done on them.

A model's numpy equations run unchanged on these, which is how an export is written from the very
equations that the fit used.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from model_core.data.device import sign_of
from model_core.modelling.card import Card
from model_core.modelling.channel import Instance
from model_core.modelling.model import Model
from model_core.modelling.parameter import Parameter, Role
from model_core.modelling.parts.noise import ChannelNoise, subcircuit_conductance
from model_core.units import ZERO_CELSIUS

OPERATORS = {
    np.add: "+", np.subtract: "-", np.multiply: "*", np.true_divide: "/",
    np.greater: ">", np.greater_equal: ">=", np.less: "<", np.less_equal: "<=",
}  # fmt: skip
FUNCTIONS = {
    np.sqrt: "sqrt", np.exp: "exp", np.log: "ln", np.absolute: "abs",
    np.minimum: "min", np.maximum: "max", np.power: "pow",
}  # fmt: skip
# What changes during a simulation. All other symbols are parameters.
VARIABLES = frozenset(("vgs", "vds", "vbs", "kelvin"))
_NEUTRAL = {"+": 0.0, "-": 0.0, "*": 1.0, "/": 1.0}


class Mark(NamedTuple):
    """See `modelling.parts.arithmetic.node`."""

    name: str
    low: float
    high: float


class Expression(NDArrayOperatorsMixin):
    """A node of a graph: a named symbol, or an operation on expressions and numbers."""

    def __init__(self, operation: str, operands: tuple["Expression | float", ...] = ()) -> None:
        self.operation, self.operands = operation, operands
        self.mark: Mark | None = None
        self.inputs = [operand for operand in operands if isinstance(operand, Expression)]
        self.varies: bool = any(inner.varies for inner in self.inputs) if operands else operation in VARIABLES

    def as_node(self, name: str, low: float, high: float) -> "Expression":
        if self.operands and self.varies and not self.mark:
            self.mark = Mark(name, low, high)
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        x = inputs[0]
        if ufunc is np.negative:
            return -1.0 * x
        if ufunc is np.log1p:
            return np.log(1 + x)
        if ufunc is np.expm1:
            return np.exp(x) - 1
        # Simulators disagree on the power of a negative number.
        if ufunc is np.power and isinstance(inputs[1], int):
            return x if inputs[1] == 1 else x * x ** (inputs[1] - 1)
        return _operation((OPERATORS | FUNCTIONS)[ufunc], *inputs)

    def __array_function__(self, function: Callable[..., Any], types: Any, args: Any, kwargs: Any) -> Any:
        if function is not np.where:
            return NotImplemented
        return _operation("if", *args) if isinstance(args[0], Expression) else args[1 if args[0] else 2]

    def __bool__(self) -> bool:
        raise TypeError("an exported equation cannot branch in Python; use np.where")


def _operation(name: str, *inputs: Any) -> Expression:
    operands = tuple(value if isinstance(value, Expression) else float(value) for value in inputs)
    # Adding 0 or multiplying by 1 changes nothing, on either side where the operation commutes.
    orders = [operands, operands[::-1]] if name in ("+", "*") else [operands]
    for kept, other in orders if name in _NEUTRAL else ():
        if isinstance(kept, Expression) and isinstance(other, float) and other == _NEUTRAL[name]:
            return kept
    return Expression(name, operands)


class Equations(NamedTuple):
    """Of one n-channel device with Vds >= 0."""

    current: Expression
    # None without a substrate current.
    ionisation: Expression | None
    instance: Instance
    overdrive: Expression


def exported_parameters(model: Model) -> list[Parameter]:
    return [parameter for parameter in model.parameters if not parameter.restates_leader]


def is_traceable(model: Model) -> bool:
    """Whether a subcircuit or a module can be made of it: it is a channel between SPICE's own leads."""
    return model.channel is not None and model.parasitics is None


def symbol_for(model: Model, role: Role) -> str | None:
    """The name in a netlist of the parameter in that role, if the model has one."""
    name = model.name_of(role)
    return name and (model.parameter(name).netlist_name or name)


def _symbols(model: Model) -> dict[str, Expression]:
    return {p.name: Expression(p.netlist_name or p.name) for p in model.parameters}


def trace(card: Card, multiplier: Expression | float) -> Equations:
    """The parameters stay symbols, named as in a netlist."""
    sign = sign_of(card.polarity)
    vgs, vds, vbs, kelvin, w, l = map(Expression, ("vgs", "vds", "vbs", "kelvin", "w", "l"))
    instance = Instance(w, l, multiplier, kelvin, Expression("TNOM") + ZERO_CELSIUS, sign)
    assert card.model.channel
    state = card.model.channel(card.model.n_channel(_symbols(card.model), sign), instance)(vgs, vds, vbs)
    return Equations(
        state.current, state.ionisation if card.model.substrate else None, instance, state.overdrive
    )


def noise_amplitudes(card: Card, equations: Equations) -> tuple[Expression, Expression]:
    """The roots of the channel's noise conductance, and of its flicker noise at 1 Hz."""
    instance = equations.instance
    # A floor keeps the slopes of the roots finite.
    current = np.maximum(instance.m * equations.current, 1e-20)
    noise = card.model.noise
    assert isinstance(noise, ChannelNoise)
    symbols = {name: Expression(name) for name in ("AF", "TOX")} | _symbols(card.model)
    divisor = noise.flicker_divisor(card, instance.w, instance.l, instance.m, symbols)
    flicker = np.sqrt(Expression("KF") / divisor) * current ** (Expression("AF") / 2)
    return np.sqrt(subcircuit_conductance(current, equations.overdrive, instance.kelvin)), flicker


def in_order(roots: Iterable[Expression]) -> tuple[list[Expression], Counter[int]]:
    """Every operation, each after those it depends on; and how often each is used, by id."""
    uses: Counter[int] = Counter()
    order: list[Expression] = []
    pending = [(root, False) for root in roots][::-1]
    while pending:
        node, inputs_done = pending.pop()
        if inputs_done:
            order.append(node)
            continue
        uses[id(node)] += 1
        if uses[id(node)] == 1 and node.operands:
            pending += [(node, True), *((inner, False) for inner in node.inputs[::-1])]
    return order, uses


def chain_depth(roots: Iterable[Expression]) -> int:
    """The most marked values that depend on one another in a row."""
    depths: dict[int, int] = {}
    for node in in_order(roots)[0]:
        depths[id(node)] = bool(node.mark) + max(depths.get(id(inner), 0) for inner in node.inputs)
    return max(depths.values())

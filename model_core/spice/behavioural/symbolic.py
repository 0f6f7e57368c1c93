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
_NEUTRAL = {"+": 0.0, "-": 0.0, "*": 1.0, "/": 1.0}


class Mark(NamedTuple):
    """See `modelling.parts.arithmetic.node`."""

    name: str
    low: "Expression | float"
    high: float


class Expression(NDArrayOperatorsMixin):
    """A node of a graph: a named symbol, or an operation on expressions and numbers."""

    def __init__(self, operation: str, operands: tuple["Expression | float", ...] = ()) -> None:
        self.operation, self.operands = operation, operands
        self.mark: Mark | None = None
        # Of the root of an implicit equation: the symbol that stands for it in its own operands.
        self.unknown: Expression | None = None
        self.inputs = [operand for operand in operands if isinstance(operand, Expression)]
        # Whether it changes during a simulation.
        self.varies: bool = any(inner.varies for inner in self.inputs)
        self.is_for_subcircuit: bool = any(inner.is_for_subcircuit for inner in self.inputs)

    @property
    def is_comparison(self) -> bool:
        return self.operation[0] in "<>"

    def as_node(self, name: str, low: "Expression | float", high: float) -> "Expression":
        """A marked copy; see `modelling.parts.arithmetic.node`."""
        if self.mark or not (self.operands and self.varies):
            return self
        marked = Expression(self.operation, self.operands)
        marked.mark = Mark(name, low, high)
        return marked

    def as_unknown(
        self, name: str, step: Callable[["Expression"], "Expression"], low: float, high: float
    ) -> "Expression":
        """A node that equals `step` of itself; see `modelling.parts.arithmetic.fixed_point`."""
        unknown = variable("unknown", for_subcircuit=True)
        root = step(unknown).as_node(name, low, high)
        root.unknown = unknown
        return root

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


def variable(name: str, for_subcircuit: bool = False) -> Expression:
    """A symbol that changes during a simulation. All others are parameters."""
    symbol = Expression(name)
    symbol.varies, symbol.is_for_subcircuit = True, for_subcircuit
    return symbol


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


def parameter_symbols(model: Model) -> dict[str, Expression]:
    return {p.name: Expression(p.netlist_name or p.name) for p in model.parameters}


def trace(card: Card, multiplier: Expression | float, for_subcircuit: bool = False) -> Equations:
    """The model's equations as expressions. The parameters stay symbols, named as in a netlist."""
    sign = sign_of(card.polarity)
    vgs, vds, vbs = (variable(name, for_subcircuit) for name in ("vgs", "vds", "vbs"))
    kelvin, w, l = variable("kelvin"), Expression("w"), Expression("l")
    instance = Instance(w, l, multiplier, kelvin, Expression("TNOM") + ZERO_CELSIUS, sign)
    assert card.model.channel
    state = card.model.channel(card.model.n_channel(parameter_symbols(card.model), sign), instance)(
        vgs, vds, vbs
    )
    return Equations(
        state.current, state.ionisation if card.model.substrate else None, instance, state.overdrive
    )


def noise_densities(card: Card, equations: Equations, current: Expression) -> tuple[Expression, Expression]:
    """The channel's noise conductance in siemens, and its flicker noise at 1 Hz in A²/Hz.

    `current` is that of all M devices, in amperes.
    """
    instance, noise = equations.instance, card.model.noise
    assert isinstance(noise, ChannelNoise)
    symbols = {name: Expression(name) for name in ("AF", "TOX")} | parameter_symbols(card.model)
    divisor = noise.flicker_divisor(card, instance.w, instance.l, instance.m, symbols)
    flicker = Expression("KF") / divisor * current ** Expression("AF")
    return subcircuit_conductance(current, equations.overdrive, instance.kelvin), flicker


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

"""Expressions that record the arithmetic done on them.

A model's numpy equations run unchanged on these, which is how an export is written from the very
equations that the fit used.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from model_core.data.device import sign_of
from model_core.errors import InputError
from model_core.modelling.card import Card
from model_core.modelling.channel import Instance, Quantity
from model_core.modelling.model import Model
from model_core.modelling.operations import COMPARISON, OPERATIONS, NotRecordable, Operation, Placeholder
from model_core.modelling.parameter import Parameter, Role
from model_core.modelling.parts.noise import ChannelNoise, subcircuit_conductance
from model_core.units import ZERO_CELSIUS


class Mark(NamedTuple):
    """See `modelling.parts.arithmetic.node`."""

    name: str
    low: "Expression | float"
    high: float


class Expression(Placeholder):
    """A node of a graph: a named symbol, or an operation on expressions and numbers.

    `name` is that of the symbol, or the operation's in a netlist. `binding` is as in `Operation`.
    """

    def __init__(self, name: str, operands: tuple["Expression | float", ...] = (), binding: int = 0) -> None:
        self.name, self.operands, self.binding = name, operands, binding
        self.mark: Mark | None = None
        # Of the root of an implicit equation: the symbol that stands for it in its own operands.
        self.unknown: Expression | None = None
        self.inputs = [operand for operand in operands if isinstance(operand, Expression)]
        # Whether it changes during a simulation.
        self.varies: bool = any(inner.varies for inner in self.inputs)
        self.is_for_subcircuit: bool = any(inner.is_for_subcircuit for inner in self.inputs)

    @property
    def is_comparison(self) -> bool:
        return self.binding == COMPARISON

    def as_node(self, name: str, low: "Expression | float", high: float) -> "Expression":
        """A marked copy; see `modelling.parts.arithmetic.node`."""
        if self.mark or not (self.operands and self.varies):
            return self
        marked = Expression(self.name, self.operands, self.binding)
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

    def apply(self, operation: Operation, operands: Sequence[Quantity]) -> Quantity:
        """The expression for the result."""
        plain = tuple(each if isinstance(each, Expression) else float(each) for each in operands)
        if (same := operation.unchanged_operand(plain)) is not None:
            return same
        if operation.rewritten and (rewritten := operation.rewritten(*plain)) is not None:
            return rewritten
        return Expression(operation.symbol, plain, operation.binding)


def variable(name: str, for_subcircuit: bool = False) -> Expression:
    """A symbol that changes during a simulation. All others are parameters."""
    symbol = Expression(name)
    symbol.varies, symbol.is_for_subcircuit = True, for_subcircuit
    return symbol


@contextmanager
def exporting(model: Model) -> Iterator[None]:
    """Turn a failure of the model's equations to run on expressions into an `InputError` with its cause."""
    try:
        yield
    except (NotRecordable, TypeError, AttributeError) as error:
        cause = f"use {error}" if isinstance(error, NotRecordable) else f"work only on numbers ({error})"
        allowed = ", ".join(sorted(function.__name__ for function in OPERATIONS))
        raise InputError(
            f"{model.title} cannot be exported, because its equations {cause}. "
            f"They may use only these operations of numpy: {allowed}"
        ) from error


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
    """The model's equations as expressions. The parameters stay symbols, named as in a netlist.

    Raises `InputError` if the equations use an operation that is not in the table.
    """
    sign = sign_of(card.polarity)
    vgs, vds, vbs = (variable(name, for_subcircuit) for name in ("vgs", "vds", "vbs"))
    kelvin, w, l = variable("kelvin"), Expression("w"), Expression("l")
    instance = Instance(w, l, multiplier, kelvin, Expression("TNOM") + ZERO_CELSIUS, sign)
    assert card.model.channel
    with exporting(card.model):
        channel = card.model.channel(card.model.n_channel(parameter_symbols(card.model), sign), instance)
        state = channel(vgs, vds, vbs)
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


def in_order(roots: Iterable[Expression | float]) -> tuple[list[Expression], Counter[int]]:
    """Every operation, each after those it depends on; and how often each is used, by id."""
    uses: Counter[int] = Counter()
    order: list[Expression] = []
    pending = [(root, False) for root in roots if isinstance(root, Expression)][::-1]
    while pending:
        node, inputs_done = pending.pop()
        if inputs_done:
            order.append(node)
            continue
        uses[id(node)] += 1
        if uses[id(node)] == 1 and node.operands:
            pending += [(node, True), *((inner, False) for inner in node.inputs[::-1])]
    return order, uses

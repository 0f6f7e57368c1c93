"""Writing an expression as text."""

from collections.abc import Mapping
from typing import NamedTuple

from model_core.spice.behavioural.symbolic import Expression


class Syntax(NamedTuple):
    conditional: str = "(({}) ? ({}) : ({}))"
    # Function names that differ from ours.
    functions: Mapping[str, str] = {}
    # Whether pow(x,2) is safe for a negative x. It evaluates x once, where x*x does so twice.
    squares_with_pow: bool = False


def literal(value: float) -> str:
    """Always a real number, since Verilog-A divides integers as integers."""
    text = repr(float(f"{value:.15g}"))
    return f"({text})" if value < 0 else text


def render(
    node: Expression | float,
    syntax: Syntax,
    known: Mapping[int, str],
    symbols: Mapping[str, str],
    outer: int = 0,
) -> str:
    """Return the text of an expression, in brackets if it binds less tightly than `outer`.

    `known` has the text of expressions that were named earlier, by id, and `symbols` that of symbols.
    """
    if not isinstance(node, Expression):
        return literal(node)
    if id(node) in known:
        return known[id(node)]
    if not node.operands:
        return symbols.get(node.name, node.name)
    is_square = node.name == "*" and node.operands[0] is node.operands[1]
    if is_square and syntax.squares_with_pow and node.varies:
        return f"pow({render(node.operands[0], syntax, known, symbols)},2.0)"
    if rank := node.binding:
        left, right = (render(o, syntax, known, symbols, rank + side) for side, o in enumerate(node.operands))
        return f"({left}{node.name}{right})" if rank < outer else f"{left}{node.name}{right}"
    operands = [render(operand, syntax, known, symbols) for operand in node.operands]
    if node.name == "if":
        return syntax.conditional.format(*operands)
    return f"{syntax.functions.get(node.name, node.name)}({','.join(operands)})"

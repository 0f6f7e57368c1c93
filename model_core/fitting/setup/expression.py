"""Arithmetic on parameters, such as `2*RS + 10`, for ties. The text is parsed and walked, never run."""

import ast
import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from model_core.errors import InputError, quoted
from model_core.modelling.channel import Quantity
from model_core.units import parse_number

MOST_CHARACTERS = 200

Lookup = Callable[[str], Quantity]

_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "SQRT": np.sqrt,
    "EXP": np.exp,
    "LN": np.log,
    "LOG10": np.log10,
    "ABS": np.absolute,
    "MIN": np.minimum,
    "MAX": np.maximum,
}
_NUMBER = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\w*")
_ALLOWED = f"use parameters, numbers, + - * / ^, brackets and {', '.join(_FUNCTIONS).lower()}"


def evaluate(text: str, lookup: Lookup) -> Quantity:
    """`lookup` is given each name in upper case. Raises `InputError` for anything but arithmetic."""
    with np.errstate(all="ignore"):
        return _value(_parse(text), lookup, text)


def names_in(text: str) -> list[str]:
    names: list[str] = []

    def note(name: str) -> float:
        names.append(name)
        return 1.0

    evaluate(text, note)
    return list(dict.fromkeys(names))


@lru_cache(maxsize=256)
def _parse(text: str) -> ast.expr:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"an expression has at most {MOST_CHARACTERS} characters")
    if re.fullmatch(r"[A-Za-z0-9_µμ.+\-*/^(), ]+", text):
        # Upper case also keeps LAMBDA and IS from reading as Python's keywords.
        plain = _NUMBER.sub(lambda match: repr(parse_number(match[0])), text).upper().replace("^", "**")
        try:
            return ast.parse(plain.strip(), mode="eval").body
        except (SyntaxError, MemoryError):
            pass
    raise _refusal(text)


def _value(node: ast.expr, lookup: Lookup, text: str) -> Quantity:
    match node:
        case ast.Constant(value=float(number)):
            return number
        case ast.Name(id=name):
            return lookup(name)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(operand, lookup, text))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(left, lookup, text), _value(right, lookup, text))
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if name in _FUNCTIONS:
            if len(args) == _FUNCTIONS[name].nin:
                return _FUNCTIONS[name](*(_value(arg, lookup, text) for arg in args))
    raise _refusal(text)


def _refusal(text: str) -> InputError:
    return InputError(f"{quoted(text)} is not an expression: {_ALLOWED}")

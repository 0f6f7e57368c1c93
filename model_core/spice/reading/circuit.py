"""A netlist's statements sorted into models, subcircuits and the parameters that each can see."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from model_core.data.device import ROOM_CELSIUS
from model_core.errors import InputError, error_at
from model_core.spice.reading.scope import Evaluator, Scope
from model_core.spice.reading.statements import MARKER, Statement, split_at_assignments

_OPTIONS = (".option", ".options", ".opt")
_DECLARATIONS = (".subckt", ".param", ".params", ".func")
_DEEPEST_SUBCIRCUIT = 20


@dataclass(eq=False)
class Block:
    """A subcircuit, or all that stands outside subcircuits."""

    outer: "Block | None" = None
    # The `.subckt` line; None outside.
    head: Statement | None = None
    # Every statement directly inside, whichever branch of an `.if` it is in.
    body: list[Statement] = field(default_factory=list)
    subcircuits: list["Block"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.head.first_words(2)[1] if self.head else ""

    @property
    def pins(self) -> list[str]:
        return nodes_and_values(self.head)[0][2:] if self.head else []

    @property
    def is_from_fetfit(self) -> bool:
        return bool(self.body) and self.body[0].text.startswith(MARKER)

    @cached_property
    def scope(self) -> Scope:
        """Its parameters. Raises `InputError` if the condition of an `.if` has no value."""
        scope = Scope(self.outer.scope if self.outer else None)
        depth = 0
        # A condition may use any parameter that is declared outside all conditions.
        for statement in [self.head, *self.body] if self.head else self.body:
            depth += {".if": 1, ".endif": -1}.get(statement.keyword, 0)
            if statement.keyword in _DECLARATIONS and depth <= 0:
                scope.declare(statement)
        for statement in list(self._in_taken_branches(scope)):
            if statement.keyword in _DECLARATIONS:
                scope.declare(statement)
        return scope

    @cached_property
    def active(self) -> list[Statement]:
        """The statements in those branches of `.if` that hold for the default parameters."""
        return list(self._in_taken_branches(self.scope))

    def _in_taken_branches(self, scope: Scope) -> Iterator[Statement]:
        # For each open `.if`: whether its present branch is taken, and whether one has been.
        branches: list[tuple[bool, bool]] = []
        for statement in self.body:
            keyword = statement.keyword
            if keyword == ".if":
                is_reached = all(taken for taken, _ in branches)
                holds = is_reached and _holds(statement, scope)
                branches.append((holds, holds or not is_reached))
            elif keyword in (".elseif", ".else") and branches:
                is_decided = branches[-1][1]
                holds = not is_decided and (keyword == ".else" or _holds(statement, scope))
                branches[-1] = holds, is_decided or holds
            elif keyword == ".endif":
                del branches[-1:]
            elif all(taken for taken, _ in branches):
                yield statement

    @cached_property
    def models(self) -> dict[str, list[Statement]]:
        """The `.model` statements by lower-case name. The bins NAME.1, NAME.2 and so on go together."""
        groups: dict[str, list[Statement]] = {}
        for statement in self.active:
            if statement.keyword == ".model":
                groups.setdefault(model_name(statement).lower(), []).append(statement)
        return groups

    def find_model(self, name: str) -> "tuple[Block, list[Statement]] | None":
        """The statements that an element here means by that name, and the block that holds them."""
        if group := self.models.get(name.lower()):
            return self, group
        return self.outer.find_model(name) if self.outer else None

    @cached_property
    def scale(self) -> float:
        """The metres in one unit of an instance's W and L, as `.option scale` sets them."""
        for statement in reversed(self.body):
            options = split_at_assignments(statement.text)[1] if statement.keyword in _OPTIONS else {}
            if "SCALE" in options:
                scale = Evaluator(self.scope, ROOM_CELSIUS).number(
                    "SCALE", options["SCALE"].partition(" ")[0]
                )
                if scale <= 0:
                    raise InputError(f"the option SCALE must be above 0, not {scale:g}")
                return scale
        return self.outer.scale if self.outer else 1.0


def _holds(statement: Statement, scope: Scope) -> bool:
    condition = statement.text[len(statement.keyword) :]
    try:
        return bool(Evaluator(scope, ROOM_CELSIUS).number(statement.keyword, condition))
    except InputError as error:
        raise error_at(statement.file, statement.line, str(error)) from None


def sort_statements(statements: Sequence[Statement], outer: Block | None = None) -> Block:
    """The block of all that stands outside subcircuits. It also sees the parameters and models of `outer`."""
    blocks = [Block(outer)]
    for statement in statements:
        keyword, block = statement.keyword, blocks[-1]
        if keyword == ".subckt":
            if len(blocks) > _DEEPEST_SUBCIRCUIT:
                cause = f"subcircuits are nested deeper than the limit of {_DEEPEST_SUBCIRCUIT}"
                raise error_at(statement.file, statement.line, cause)
            blocks.append(Block(block, statement))
            block.subcircuits.append(blocks[-1])
        elif keyword != ".ends":
            block.body.append(statement)
        elif len(blocks) > 1:
            blocks.pop()
    return blocks[0]


def model_name(statement: Statement) -> str:
    """Without the number of a bin."""
    return re.sub(r"\.\d+$", "", statement.first_words(2)[1])


def nodes_and_values(statement: Statement) -> tuple[list[str], dict[str, str]]:
    """An element's words up to its first assignment, its own name first; and the text of each value."""
    before, values = split_at_assignments(statement.text)
    words = statement._replace(text=before).words
    return [word for word in words if word.lower() != "params:"], values

"""What is known so far of a block's columns, and a guess that adds to it. Columns go by their position."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from model_core.data.curve import Array
from model_core.errors import InputError, quoted
from model_core.readers.block import Block
from model_core.readers.meaning.headings import Heading
from model_core.readers.meaning.quantities import VOLTAGES, role_of
from model_core.readers.options import ReadOptions
from model_core.readers.text.cells import parse_column

OTHER_TERMINAL = {"vg": "vd", "vd": "vg"}
WORDS = {
    "vg": "the gate voltage",
    "vd": "the drain voltage",
    "id": "the drain current",
    "temperature": "the device's temperature",
}
ROWS_JUDGED = 5000


@dataclass(frozen=True)
class Guess:
    quantities: Mapping[int, str]
    # Clauses for the warning.
    told: Sequence[str]
    # Those that are to be read otherwise than they were.
    headings: Mapping[int, Heading] = field(default_factory=dict)


@dataclass(frozen=True)
class Assignment:
    block: Block
    options: ReadOptions
    headings: Sequence[Heading]
    quantities: Mapping[int, str]

    @property
    def free(self) -> list[int]:
        return [position for position in range(len(self.headings)) if position not in self.quantities]

    def column_of(self, role: str) -> int | None:
        return next((position for position, name in self.quantities.items() if role_of(name) == role), None)

    def lacks(self, role: str) -> bool:
        """False also where the user has said that no column has the role."""
        return self.column_of(role) is None and role not in map(role_of, self.options.columns)

    @property
    def stated_terminals(self) -> set[str]:
        """Of "vg" and "vd", those that the user fixes, or else those that the file's header fixes."""
        by_user = _terminals([*self.options.biases, *self.options.steps])
        in_headings = [name for heading in self.headings for name, _ in heading.settings]
        return by_user or _terminals([*self.block.settings, *in_headings])

    @property
    def named_terminals(self) -> set[str]:
        """Of "vg" and "vd", those that the file's name fixes."""
        return _terminals(list(self.block.name.values))

    def numbers(self, position: int) -> Array:
        """The first readings of a column as they are written. Empty if it holds text."""
        cells, lines = self.block.columns[position][:ROWS_JUDGED], self.block.lines[:ROWS_JUDGED]
        try:
            values = parse_column(self.block.file, "", "id", None, cells, lines).values
        except InputError:
            return np.empty(0)
        return values[np.isfinite(values)]

    def largest(self, position: int) -> float:
        return float(np.abs(self.numbers(position)).max(initial=0.0))

    def clause(self, position: int, role: str) -> str:
        label = self.block.labels[position].strip()
        return f"column {quoted(label) if label else position + 1} is taken to be {WORDS[role]}"

    def with_guess(self, guess: Guess) -> "Assignment":
        headings = [guess.headings.get(position, each) for position, each in enumerate(self.headings)]
        return replace(self, headings=headings, quantities={**self.quantities, **guess.quantities})


def _terminals(quantities: Sequence[str]) -> set[str]:
    return {role_of(name) for name in quantities if name in VOLTAGES} & OTHER_TERMINAL.keys()

"""A library's statements, with its `.include` and `.lib` lines followed.

Only files beside or below the library are opened, so that a stranger's library cannot read others.
"""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from model_core.errors import Notice, error_at, quoted
from model_core.files import MAX_FILE_BYTES, PathLike, as_text, read_bytes
from model_core.spice.reading.statements import Statement, statements_in

MOST_DEPTH = 10
MOST_FILES = 2000
# With includes spelt out, each time that one is named.
MOST_STATEMENTS = 2_000_000
_INCLUDES = (".include", ".inc", ".incl", ".lib")


class Netlist(NamedTuple):
    """One section of a library, or what stands outside all of them."""

    statements: list[Statement]
    # Every file that was opened for it, the library first.
    files: tuple[str, ...]
    # One for each include that was not followed.
    notices: tuple[Notice, ...]


class _File(NamedTuple):
    # By lower-case name; what stands outside all sections is under "".
    sections: dict[str, list[Statement]]
    spellings: list[str]


class Library:
    """A file, or pasted text, which includes nothing. `name` stands for it in messages."""

    def __init__(self, name: str, lines: Sequence[str], is_file: bool) -> None:
        self.name, self.is_file = name, is_file
        self.comments = [line for line in lines if line.startswith("*")]
        self._folder = Path(os.path.realpath(Path(name).parent))
        self._own = _split_sections(statements_in(lines, name))
        self._opened = {os.path.realpath(name): self._own} if is_file else {}
        self._bytes_left, self._statements_left = MAX_FILE_BYTES, MOST_STATEMENTS

    @property
    def sections(self) -> list[str]:
        """The names of its `.lib` sections, as it spells them."""
        return self._own.spellings

    def netlist(self, section: str = "") -> Netlist:
        """Raises `InputError` for a section that it lacks, or beyond one of the limits."""
        if section.lower() not in self._own.sections:
            choice = (
                f"it has {', '.join(map(quoted, self.sections[:20]))}" if self.sections else "it has none"
            )
            raise error_at(self.name, None, f"there is no section {quoted(section)}; {choice}")
        files = [self.name] if self.is_file else []
        notices: list[Notice] = []
        statements = list(self._expanded(self._own.sections[section.lower()], 0, files, notices))
        return Netlist(statements, tuple(dict.fromkeys(files)), tuple(dict.fromkeys(notices)))

    def _expanded(
        self, statements: Sequence[Statement], depth: int, files: list[str], notices: list[Notice]
    ) -> Iterator[Statement]:
        self._statements_left -= len(statements)
        if self._statements_left < 0:
            raise error_at(self.name, None, f"it holds more than the limit of {MOST_STATEMENTS} statements")
        for statement in statements:
            if statement.keyword not in _INCLUDES:
                yield statement
                continue
            if depth == MOST_DEPTH:
                cause = f"includes run in a circle, or deeper than the limit of {MOST_DEPTH}"
                raise error_at(statement.file, statement.line, cause)
            written, section = _target_of(statement)
            path = os.path.normpath(Path(statement.file).parent / written.replace("\\", "/"))
            if not (why_not := self._refusal(path)):
                files.append(path)
                included = self._open(path).sections.get(section.lower())
                if included is not None:
                    yield from self._expanded(included, depth + 1, files, notices)
                    continue
                why_not = f"it has no section {quoted(section)}"
            message = f"{quoted(written)}, named in line {statement.line}, was not read: {why_not}"
            notices.append(Notice("include-skipped", message))

    def _refusal(self, path: str) -> str:
        """Why the file is not to be opened; empty if it is."""
        if not self.is_file:
            return "pasted text has no folder"
        # The first test looks at no file, so a network path is never even resolved.
        is_below = Path(os.path.abspath(path)).is_relative_to(os.path.abspath(Path(self.name).parent))  # noqa: PTH100
        if not (is_below and Path(os.path.realpath(path)).is_relative_to(self._folder)):
            return "only files beside or below the library are opened"
        return "" if os.path.isfile(path) else "there is no such file"  # noqa: PTH113

    def _open(self, path: str) -> _File:
        real = os.path.realpath(path)
        if real not in self._opened:
            content = read_bytes(path)
            self._bytes_left -= len(content)
            if self._bytes_left < 0 or len(self._opened) > MOST_FILES:
                limits = f"{MOST_FILES} files and {MAX_FILE_BYTES // 10**6} MB"
                raise error_at(self.name, None, f"its includes pass the limit of {limits}")
            lines = as_text(path, content).split("\n") if content.strip() else []
            self._opened[real] = _split_sections(statements_in(lines, path))
        return self._opened[real]


def open_library(path: PathLike) -> Library:
    """Raises `InputError` if the file cannot be read as text."""
    name = os.fspath(path)
    return Library(name, as_text(name, read_bytes(path)).split("\n"), is_file=True)


def _target_of(statement: Statement) -> tuple[str, str]:
    """The path as it is written, and the section if one is named."""
    keyword, path, section = statement.first_words(3)
    if keyword.lower() == ".lib":
        return path.strip("'\""), section.strip("'\"")
    if not path.startswith(("'", '"')):
        path = statement.text[len(keyword) :].strip()
    return path.strip("'\""), ""


def _split_sections(statements: Sequence[Statement]) -> _File:
    found = _File({"": []}, [])
    current = found.sections[""]
    # In PSpice and LTspice, `.lib FILE` alone is an include. A section ends with `.endl`.
    has_sections = any(statement.keyword == ".endl" for statement in statements)
    for statement in statements:
        keyword, name, after = statement.first_words(3)
        name = name.strip("'\"")
        is_section_name = name and (has_sections or "." not in name)
        if keyword.lower() == ".lib" and is_section_name and not after:
            if name.lower() not in found.sections:
                found.spellings.append(name)
            current = found.sections.setdefault(name.lower(), [])
        elif keyword.lower() == ".endl":
            current = found.sections[""]
        else:
            current.append(statement)
    return found

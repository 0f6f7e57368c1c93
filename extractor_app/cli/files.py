"""The files of a command beside its data: the card that it reads, and those that it is to write."""

import os
from collections.abc import Iterable
from dataclasses import replace

from model_core import Card, InputError, read_card
from model_core.errors import error_at, quoted
from model_core.files import check_writable, is_same_file, refuse_data_file, refuse_input
from model_core.project.storage import is_project, read_project


def card_from(path: str, name: str | None, section: str | None = None) -> Card:
    """From a card's file, or the current card of a project."""
    if not is_project(path):
        return read_card(path, name, section=section)
    if section is not None:
        raise error_at(path, None, "this is a project, and only a library has sections")
    project, _ = read_project(path)
    works = [work for work in (project.work, *project.works[::-1]) if work]
    for work in works:
        if name is None or work.setup.name.lower() == name.lower():
            largest = max(work.devices, key=lambda device: device.size[::-1])
            return replace(work.setup.card, example_size=(*largest.size, largest.m))
    raise error_at(path, None, "the project has no such card")


def files_of(card: Card | None) -> tuple[str, ...]:
    """The library that it was read from, and all that this includes."""
    return card.source.files if card and card.source else ()


def check_outputs(
    outputs: Iterable[tuple[str, str]], data_files: Iterable[str], other_inputs: Iterable[str | None]
) -> None:
    """Refuse, before any work is done, a (flag, path) that cannot be written or that is needed as it is.

    Only `--save` may replace an input, and only a project that is given as data.
    """
    data_files, others = list(data_files), [path for path in other_inputs if path]
    seen: dict[str, str] = {}
    for flag, path in outputs:
        if (first := seen.setdefault(os.path.realpath(path), flag)) != flag:
            raise InputError(f"{first} and {flag} name the same file, {quoted(path)}")
        saves_own_project = flag == "--save" and is_project(path) and _is_among(path, data_files)
        if not saves_own_project:
            refuse_data_file(path, data_files)
            refuse_input(path, others)
        check_writable(path)


def _is_among(path: str, files: Iterable[str]) -> bool:
    return any(is_same_file(path, file) for file in files)

"""The members of a library, gathered from cards, projects and the output of batches."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from model_core.batch.corners import corner_members, few_repeats
from model_core.batch.statistics import FEWEST_REPEATS, read_lot
from model_core.errors import InputError, Notice, error_at
from model_core.modelling.card import checked_name
from model_core.modelling.parameter import Role
from model_core.project.storage import is_project, read_project
from model_core.spice.reading.cards import read_cards
from model_core.spice.writing.library import Member, member_of
from model_core.spice.writing.monte_carlo import SIGMAS, measured_spread


def gather_members(
    sources: Sequence[str], names: Sequence[str] = (), sigmas: float = SIGMAS, use_repeats: bool = True
) -> tuple[list[Member], list[Notice]]:
    """`names` renames the models in order. Without it, those that share a name take their file's.

    With `use_repeats`, a project in which sizes repeat gets corners at `sigmas` of their scatter.
    """
    found: list[tuple[str, Member]] = []
    notices: list[Notice] = []
    for source in sources:
        if Path(source).is_dir():
            members, said = _of_batch(source, sigmas)
        elif is_project(source):
            members, said = _of_project(source, sigmas if use_repeats else None)
        else:
            members, said = _of_cards(source)
        found += [(source, member) for member in members]
        notices += said
    if names and len(names) != len(found):
        raise InputError(f"give --name once for each of the {len(found)} models, or not at all")
    names = [checked_name(name) for name in names] or _distinct_names(found, notices)
    named = zip(found, names, strict=True)
    return [replace(member, card=replace(member.card, name=name)) for (_, member), name in named], notices


def _of_batch(folder: str, sigmas: float) -> tuple[list[Member], list[Notice]]:
    members, notices = corner_members(read_lot(Path(folder)), Path(folder), sigmas)
    if not members:
        alone = f"no {FEWEST_REPEATS} devices of this batch are repeats; give the cards that you want instead"
        raise error_at(folder, None, notices[0].message if notices else alone)
    return members, notices


def _of_project(file: str, sigmas: float | None) -> tuple[list[Member], list[Notice]]:
    """For each polarity, the card that was shown last."""
    project, _ = read_project(file)
    works = {work.setup.polarity: work for work in project.works}
    if project.work:
        works[project.polarity] = project.work
    if not works:
        raise error_at(file, None, "this project has no card")
    notices = [
        Notice("unfitted", f"{file}: {work.card.name} has start or hand-set values, not fitted ones")
        for work in works.values()
        if work.fit is None
    ]
    members = []
    for _, work in sorted(works.items()):
        can_be_moved = work.card.model.name_of(Role.THRESHOLD) is not None
        spread = measured_spread(work.result.scatter, sigmas) if sigmas is not None and can_be_moved else None
        if spread:
            notices += few_repeats(f"{file}: {work.card.name}", spread.scatter.count, spread.scatter.degrees)
        members.append(replace(member_of(work.card, work.devices), spread=spread))
    return members, notices


def _of_cards(file: str) -> tuple[list[Member], list[Notice]]:
    cards = read_cards(file)
    if len({card.name.lower() for card in cards}) < len(cards):
        raise error_at(
            file, None, "it holds a model in several sections; give the cards that it was made from"
        )
    notices = dict.fromkeys(notice for card in cards for notice in card.warnings)
    return [Member(card, supply=card.supply) for card in cards], list(notices)


def _distinct_names(found: Sequence[tuple[str, Member]], notices: list[Notice]) -> list[str]:
    uses = Counter(member.card.name.lower() for _, member in found)
    taken, names = set(uses), []
    for source, member in found:
        name = old = member.card.name
        if uses[old.lower()] > 1:
            name = base = f"{old[:20]}_{re.sub(r'[^A-Za-z0-9]+', '_', Path(source).stem)[-36:]}"
            count = 1
            while name.lower() in taken:
                count += 1
                name = f"{base}_{count}"
            taken.add(name.lower())
            notices.append(
                Notice("renamed", f"{source}: several models are called {old}, so this one is {name}")
            )
        names.append(name)
    return names

"""Corners from repeated devices: a real device's card, moved by the spread of the measured figures."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from model_core.assessment.scatter import scatter_of
from model_core.batch import outputs
from model_core.batch.statistics import FEWEST_REPEATS, ON_CURRENT, THRESHOLD, Lot, Repeats
from model_core.data.device import sign_of
from model_core.errors import InputError, Notice
from model_core.modelling.parameter import Role
from model_core.spice.reading.cards import read_card
from model_core.spice.writing.corners import spread_to_match
from model_core.spice.writing.library import MOST_MEMBERS, Member
from model_core.spice.writing.monte_carlo import SIGMAS, MeasuredSpread, checked_sigmas

_ENOUGH_DEGREES = 19


def corner_members(lot: Lot, out: Path, sigmas: float = SIGMAS) -> tuple[list[Member], list[Notice]]:
    """A library member with corners for each set of repeats, and notices about those that get none."""
    checked_sigmas(sigmas)
    members, notices = [], []
    of_polarity = Counter(repeats.table.polarity.iloc[0] for repeats in lot.repeats)
    names: Counter[str] = Counter()
    for repeats in lot.repeats[:MOST_MEMBERS]:
        try:
            member = _member(repeats, out, sigmas)
        except InputError as error:
            notices.append(Notice("no-corners", f"{repeats.title} has no corners: {error}"))
            continue
        notices += few_repeats(repeats.title, len(repeats), len(repeats) - 1)
        card = member.card
        w, l, _ = card.size(None, None, None)
        size = f"_w{w * 1e6:.4g}_l{l * 1e6:.4g}".replace(".", "p").replace("+", "")
        name = f"{card.polarity}ch{size if of_polarity[card.polarity] > 1 else ''}"
        names[name] += 1
        if names[name] > 1:
            name += f"_{names[name]}"
        members.append(replace(member, card=replace(card, name=name)))
    return members, notices


def few_repeats(subject: str, count: int, degrees: int) -> list[Notice]:
    """A warning if `count` devices, with these degrees of freedom, give only a rough σ."""
    if degrees >= _ENOUGH_DEGREES:
        return []
    doubt = f"{100 / math.sqrt(2 * degrees):.0f} %"
    return [
        Notice("few-repeats", f"{subject}: {count} devices give the corners' spread only to about {doubt}")
    ]


def _member(repeats: Repeats, out: Path, sigmas: float) -> Member:
    table = repeats.regular.reindex(columns=["card", "vgs_max", "vds_max", THRESHOLD, ON_CURRENT]).dropna()
    table = table[table[ON_CURRENT] != 0]
    if len(table) < FEWEST_REPEATS:
        raise InputError(f"they need the threshold and the on current of {FEWEST_REPEATS} devices")
    figures = np.column_stack([table[THRESHOLD], np.log(table[ON_CURRENT].abs())])
    spreads = figures.std(axis=0, ddof=1)
    offsets = (figures - np.median(figures, axis=0)) / np.maximum(spreads, 1e-12)
    typical = table.iloc[int(np.hypot(*offsets.T).argmin())]
    card = read_card(out / outputs.CARDS / Path(typical.card).name)
    if not card.model.name_of(Role.THRESHOLD):
        raise InputError(f"fetfit cannot tell which parameter of {card.model.title} is its threshold")
    basis = (
        f"at {sigmas:g} sigma of {len(table)} devices: sigma(Vth) = {1e3 * spreads[0]:.3g} mV, "
        f"sigma(Ion) = {100 * spreads[1]:.3g} %"
    )
    sign = sign_of(card.polarity)
    on = sign * typical.vgs_max, sign * typical.vds_max
    spread = spread_to_match(card, sigmas * spreads[0], sigmas * spreads[1], on, basis)
    if scatter := scatter_of([repeats.spread] if repeats.spread else []):
        spread = MeasuredSpread(**vars(spread), scatter=scatter)
    return Member(card, spread, float(typical.vgs_max))

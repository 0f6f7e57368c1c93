"""Several cards as one `.lib`, with corners as sections, and a deck that tries them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from model_core.data.device import Device, channel_type
from model_core.errors import InputError, quoted
from model_core.files import PathLike, write_text
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import number
from model_core.modelling.estimates import largest_gate_voltage
from model_core.spice.writing.cards import (
    at_example_size,
    definition_lines,
    instance_line,
    refuse_sources,
    remarks_on,
    require_finite,
    simulator_line,
    simulator_remark,
    temperature_lines,
)
from model_core.spice.writing.corners import CORNERS, Spread, at_corner, threshold_of
from model_core.spice.writing.dialects import NGSPICE, Dialect, get_dialect
from model_core.spice.writing.monte_carlo import SECTION as MONTE_CARLO
from model_core.spice.writing.monte_carlo import monte_carlo_lines
from model_core.spice.writing.trial_deck import DECK_TITLE, deck_lines

MOST_MEMBERS = 200


@dataclass(frozen=True)
class Member:
    """The card's `example_size` serves its instance line and the test deck."""

    card: Card
    spread: Spread | None = None
    # The largest gate voltage that it was fitted to, as a magnitude.
    supply: float | None = None


def member_of(card: Card, devices: Sequence[Device]) -> Member:
    """At the size of the longest device, as in the card's own export."""
    return Member(at_example_size(card, devices), supply=largest_gate_voltage(devices) if devices else None)


def write_library(
    cards: Iterable[Card | Member], path: PathLike, dialect: str = "ngspice", corner: str | None = None
) -> tuple[Path, Path]:
    """Write the library and, beside it, NAME_test.cir, and return both paths.

    With `corner`, the library holds only that one, and no sections.
    """
    members = [_with_example_size(card if isinstance(card, Member) else Member(card)) for card in cards]
    syntax, library = get_dialect(dialect), Path(path)
    _check(members, syntax)
    refuse_sources(library, [member.card for member in members])
    corners = _corners(members)
    if corner is not None:
        if corner not in corners:
            have = f"choose from {', '.join(corners)}" if corners else "corners need a spread or a batch"
            raise InputError(f"there is no corner {quoted(corner)}; {have}")
        corners = []
    if not re.fullmatch(r"[\w.+-]+" if corners else r"[\w.+ -]+", library.name):
        allowed = "letters, digits and . _ + -" + ("" if corners else " or spaces")
        raise InputError(f"a deck cannot load {quoted(library.name)}; name it with {allowed}")
    deck = _deck_path(library)
    load = f".lib {library.name} typical" if corners else f'.include "{library.name}"'
    drawn = [line for m in members for line in monte_carlo_lines(m.card, m.spread, syntax)] if corners else []
    lines = _header(members, [*corners, MONTE_CARLO] if drawn else corners, corner, load)
    remarks = [f"{m.card.name}: {remark}" for m in members for remark in remarks_on(m.card, syntax)]
    remarks.append(simulator_remark([member.card for member in members], syntax))
    lines += [simulator_line(syntax), *(f"* {remark}" for remark in remarks)]
    for section in corners:
        lines += ["", f".LIB {section}", *_definitions(members, section, syntax), f".ENDL {section}"]
    if drawn:
        typical = _definitions(members, "typical", syntax)
        lines += ["", f".LIB {MONTE_CARLO}", *typical, *drawn, f".ENDL {MONTE_CARLO}"]
    if not corners:
        lines += _definitions(members, corner or "typical", syntax)
    trial = deck_lines([(m.card, _supply(m)) for m in members], load, corners, syntax)
    write_text(library, "\n".join(lines) + "\n")
    write_text(deck, "\n".join(trial) + "\n")
    return library, deck


def _deck_path(library: Path) -> Path:
    """NAME_test.cir; or NAME_test2.cir and so on, if that is a file that fetfit did not write."""
    decks = (library.with_name(f"{library.stem}_test{k if k > 1 else ''}.cir") for k in count(1))
    return next(filter(_may_replace, decks))


def _may_replace(deck: Path) -> bool:
    if not deck.is_file():
        return not deck.exists()
    try:
        with deck.open("rb") as file:
            return file.read(len(DECK_TITLE)) in (b"", DECK_TITLE.encode())
    except OSError:
        return False


def _check(members: Sequence[Member], dialect: Dialect) -> None:
    if dialect.comment != NGSPICE.comment:
        raise InputError(f"libraries are in SPICE syntax; export {dialect.title} cards one by one")
    if not 0 < len(members) <= MOST_MEMBERS:
        raise InputError(f"a library takes 1 to {MOST_MEMBERS} models, not {len(members)}")
    for member in members:
        require_finite(member.card)
    name, uses = Counter(member.card.name.lower() for member in members).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} models are called {name}; give each its own name")


def _corners(members: Sequence[Member]) -> list[str]:
    polarities = {member.card.polarity for member in members if member.spread}
    return [name for name, (n, p) in CORNERS.items() if len(polarities) >= (1 if n == p else 2)]


def _supply(member: Member) -> float:
    return member.supply or member.card.supply or round(max(1.2, 3 * abs(threshold_of(member.card))), 1)


def _header(members: Sequence[Member], corners: Sequence[str], corner: str | None, load: str) -> list[str]:
    lines = [
        f"* Model library written by fetfit{f', {corner} corner' if corner else ''}. Load it with: {load}"
    ]
    if corners:
        order = " In a pair, the NMOS is first." if "slow_fast" in corners else ""
        lines.append(f"* Sections: {', '.join(corners)}.{order}")
    for member in members:
        card = member.card
        lines.append(
            f"* {card.name}: {channel_type(card.polarity)} {card.model.title}, TNOM {number(card.tnom)} C"
        )
        if member.spread:
            lines.append(f"*   Corners {member.spread.basis}")
        elif corners or corner:
            lines.append("*   It has no spread, so it is the same in every corner.")
    return lines


def _definitions(members: Sequence[Member], corner: str, dialect: Dialect) -> list[str]:
    lines = []
    for member in members:
        card = at_corner(member.card, member.spread, corner) if member.spread else member.card
        w, l, m = card.size(None, None, None)
        instance = instance_line(card, "1", "d g s b", (w, l), m, dialect)
        lines += ["", f"* Instance: {instance}", *temperature_lines(card, dialect)]
        lines += definition_lines(card, (w, l), dialect, m)
    return lines


def _with_example_size(member: Member) -> Member:
    """A card in bins may not hold the default size, so it gets a size of its first bin."""
    card = member.card
    if card.example_size or not card.bins:
        return member
    first = card.bins[0]
    w, l = (min(max(1e-6, low), high) for low, high in ((first.narrowest, first.widest), first[:2]))
    return replace(member, card=replace(card, example_size=(w, l, 1.0)))

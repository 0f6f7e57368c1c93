"""Parting the columns of a wide table among its drain currents."""

from collections import Counter
from collections.abc import Sequence

from model_core.readers.block import Block
from model_core.readers.meaning.columns import Role
from model_core.readers.meaning.quantities import CURRENTS, DRAIN_CURRENTS, VOLTAGES


def split_roles(block: Block, roles: Sequence[Role]) -> list[list[Role]]:
    """The columns of each table: one drain current, and the columns that go with it."""
    currents = [role for role in roles if role.quantity in DRAIN_CURRENTS]
    if not currents:
        # Such a table is left out, so its other currents need not be told apart.
        return [[role for role in roles if not (role.quantity in CURRENTS and role.settings)]]
    if len(currents) < 2:
        return [list(roles)]
    # A voltage that only the first curve repeats holds for them all.
    count = Counter(role.quantity for role in roles)
    lone = [role for role in roles if role.quantity in VOLTAGES and count[role.quantity] == 1]
    shared = [role for role in roles if (role.group is None and role not in currents) or role in lone]
    if len({role.group for role in currents} - {None}) == len(currents):
        return [
            [*shared, *(r for r in roles if r.group == current.group and r not in lone)]
            for current in currents
        ]
    groups = []
    for part in _side_by_side(block, roles):
        biases = dict.fromkeys(role.settings for role in part if role.quantity in DRAIN_CURRENTS)
        common = [
            r for r in part if r.quantity not in CURRENTS or (r not in currents and r.settings not in biases)
        ]
        groups += [[*common, *(r for r in part if r.settings == own and r not in common)] for own in biases]
    return groups


def _side_by_side(block: Block, roles: Sequence[Role]) -> list[list[Role]]:
    """A new table begins where a voltage comes again, or after a gap, if a current is still to come."""
    parts: list[list[Role]] = [[]]
    for place, role in enumerate(roles):
        here, rest = {other.quantity for other in parts[-1]}, {other.quantity for other in roles[place:]}
        if all(side & {*DRAIN_CURRENTS} and side & {*VOLTAGES} for side in (here, rest)):
            gap = any(not label.strip() for label in block.labels[parts[-1][-1].position + 1 : role.position])
            repeats = role.quantity in here and (
                role.quantity in VOLTAGES or role.quantity == parts[-1][0].quantity
            )
            if gap or repeats:
                parts.append([])
        parts[-1].append(role)
    return parts

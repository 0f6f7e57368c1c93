"""Reading and changing the values of a card in bins."""

from collections.abc import Mapping
from dataclasses import replace

from model_core.fitting.setup.settings import Setup


def bin_number(setup: Setup, size: tuple[float, float]) -> int | None:
    """The index in `setup.bins` of the bin that a simulator selects for (W, L); None if there is none."""
    return next((k for k, each in enumerate(setup.bins) if each.holds(*size)), None)


def values_at(setup: Setup, size: tuple[float, float]) -> Mapping[str, float]:
    """The values that the card states for a device of this (W, L): its bin's, if it has one."""
    number = bin_number(setup, size)
    if number is None:
        return setup.values
    own = setup.bins[number].card.values
    return {name: own.get(name, value) for name, value in setup.values.items()}


def keeping_bins(before: Setup, after: Setup) -> Setup:
    """`after`, with the bins of `before`, in each of which every value has moved as far as in `after`.

    The same shift in every bin keeps the curves continuous across the bins' edges. A parameter that selects
    an equation takes its new value in every bin.
    """
    if not before.bins or after.bins:
        return after
    old = before.values
    changed = {n: value for n, value in after.values.items() if value != old.get(n, 0.0)}
    bins = []
    for each in before.bins:
        model, values = each.card.model, dict(each.card.values)
        if not changed.keys() <= values.keys():
            model = model.including(changed)
            values = {p.name: values.get(p.name, p.default) for p in model.parameters}
        for name, value in changed.items():
            values[name] = (
                value if model.parameter(name).choices else values[name] + value - old.get(name, 0.0)
            )
        stated = None if each.card.stated is None else each.card.stated.union(changed)
        bins.append(each._replace(card=replace(each.card, model=model, values=values, stated=stated)))
    return replace(after, bins=tuple(bins))


def with_values_at(setup: Setup, size: tuple[float, float], values: Mapping[str, float]) -> Setup:
    """Give the bin of this (W, L) these valid values, and move the other bins alike."""
    shown, common = values_at(setup, size), setup.values
    moved = {
        name: value if setup.model.parameter(name).choices else common[name] + value - shown[name]
        for name, value in values.items()
    }
    return keeping_bins(setup, setup.with_values(moved))

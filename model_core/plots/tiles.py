"""Plots of several devices side by side, and what a card draws in each."""

from collections.abc import Mapping
from typing import NamedTuple

from model_core.data.device import Device
from model_core.fitting.setup.settings import Setup
from model_core.modelling.card import Card
from model_core.modelling.pins import Currents
from model_core.plots.description import Plot
from model_core.plots.influence import influence_of
from model_core.plots.scene import (
    Drawn,
    Overlay,
    ghost_overlays,
    influence_overlays,
    merged,
    model_series,
    simulator_overlay,
)


class Tile(NamedTuple):
    # The key of its kind in the catalogue.
    kind: str
    # None in a project that has no I-V curves.
    device: Device | None
    plot: Plot


class Request(NamedTuple):
    """All that the costly plots and the overlays depend on."""

    tiles: Mapping[str, Tile]
    card: Card | None
    # Label and card.
    ghosts: tuple[tuple[str, Card], ...]
    # The one whose influence is shown; empty for none.
    parameter: str
    # Tells one simulator's run from another.
    check: int


# For each tile: the model's lines if its plot is costly, and its overlay.
SlowParts = dict[str, tuple[Drawn | None, Overlay]]


def quick_lines(tiles: Mapping[str, Tile], card: Card | None) -> dict[str, Drawn]:
    """The card's curves in each tile that can follow a slider, from one solution for each device."""
    lines: dict[str, Drawn] = {}
    for device, plots in _by_device({k: tile for k, tile in tiles.items() if not tile.plot.costly}).items():
        lines.update(zip(plots, model_series(list(plots.values()), card, device), strict=True))
    return lines


class Overlays:
    """Works out the slow parts, on any one thread at a time. It keeps the ghosts' lines between calls."""

    def __init__(self) -> None:
        self._ghost_lines: dict[tuple[Plot, str, Card, int], Overlay] = {}

    def work_out(
        self, request: Request, setup: Setup | None, simulated: Mapping[Device, Currents]
    ) -> SlowParts:
        known, self._ghost_lines = self._ghost_lines, {}
        by_device, parts = _by_device(request.tiles), SlowParts()
        # One pair of values serves every tile, so that their bands can be compared.
        devices = [device for device in by_device if device]
        influence = influence_of(setup, request.parameter, devices) if setup and devices else None
        for device, named in by_device.items():
            plots, layers = list(named.values()), []
            for k, (label, card) in enumerate(request.ghosts):
                new = [plot for plot in plots if (plot, label, card, k) not in known]
                lines = dict(zip(new, ghost_overlays(new, device, label, card, k), strict=True))
                layers.append([lines[p] if p in lines else known[p, label, card, k] for p in plots])
                self._ghost_lines |= {(p, label, card, k): o for p, o in zip(plots, layers[-1], strict=True)}
            if influence and device:
                layers.append(influence_overlays(plots, device, influence))
            if device and device in simulated:
                layers.append([simulator_overlay(plot, simulated[device]) for plot in plots])
            for k, (name, plot) in enumerate(named.items()):
                model = model_series([plot], request.card, device)[0] if plot.costly else None
                parts[name] = model, merged([layer[k] for layer in layers])
        return parts


def _by_device(tiles: Mapping[str, Tile]) -> dict[Device | None, dict[str, Plot]]:
    groups: dict[Device | None, dict[str, Plot]] = {}
    for name, tile in tiles.items():
        groups.setdefault(tile.device, {})[name] = tile.plot
    return groups

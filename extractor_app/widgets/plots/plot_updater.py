"""Keeps the chosen plots up to date as the project changes.

The model's lines are computed at once, on the window's thread. Overlays and costly plots wait until the
values stop changing, and `_work_out` then computes them on a job's thread.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal

from extractor_app.state.controller import Controller, is_large
from extractor_app.state.jobs import Job
from model_core import Card, Device
from model_core.fitting.setup.settings import Setup
from model_core.modelling.pins import Currents
from model_core.plots.catalogue import Kind, device_kinds, shared_kinds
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
from model_core.project.state import Ghost

DEFAULT_PLOTS: tuple[str, ...] = ("output", "transfer", "log-transfer", "residuals")
_REST_MILLISECONDS = 150


class Request(NamedTuple):
    """All that the costly plots and the overlays depend on."""

    plots: dict[str, Plot]
    device: Device | None
    card: Card | None
    ghosts: tuple[Ghost, ...]
    parameter: str
    check: int


# For each plot: the model's lines if the plot is costly, and its overlay.
SlowParts = dict[str, tuple[Drawn | None, Overlay]]


class PlotUpdater(QObject):
    # `kinds` or `plots` is new.
    rebuilt = Signal()
    # `card` is new.
    moved = Signal()
    # With a `SlowParts`.
    slow_parts_ready = Signal(object)

    def __init__(self, controller: Controller, parent: QObject) -> None:
        super().__init__(parent)
        self.controller, self.chosen = controller, DEFAULT_PLOTS
        self.kinds: dict[str, Kind] = {}
        self.plots: dict[str, Plot] = {}
        # Those of `plots`, which lag behind the controller's while a large device is being prepared.
        self.device: Device | None = None
        self.card: Card | None = None
        self._active = False
        self._own: tuple[object, dict[str, Kind]] = None, {}
        self._shared: tuple[object, dict[str, Kind]] = None, {}
        self._built: dict[Kind, Plot] = {}
        self._wanted: tuple[object, ...] = ()
        self._done: Request | None = None
        self._ghost_lines: dict[tuple[Plot, Ghost, int], Overlay] = {}
        self._job: Job | None = None
        self._timer = QTimer(self, interval=_REST_MILLISECONDS, singleShot=True)
        self._timer.timeout.connect(self._rest)
        controller.changed.connect(self.follow)

    @property
    def is_settled(self) -> bool:
        return not self._timer.isActive() and self._job not in self.controller.jobs.running

    def set_active(self, active: bool) -> None:
        self._active = active
        self._timer.stop()
        self.follow()

    def choose(self, keys: tuple[str, ...]) -> None:
        self.chosen = keys
        self.follow()

    def models(self) -> dict[str, Drawn]:
        """The card's curves in every plot that can follow a slider."""
        quick = {key: plot for key, plot in self.plots.items() if not plot.costly}
        return dict(zip(quick, model_series(list(quick.values()), self.card, self.device), strict=True))

    def follow(self) -> None:
        if not self._active:
            return
        device, card = self.controller.device, self._current_card()
        self._list_kinds(device, card)
        if (wanted := (self._own[0], self._shared[0], self.chosen)) != self._wanted:
            self._build(wanted, device)
        elif card is not self.card:
            self.card = card
            self.moved.emit()
        if self._request() != self._done or wanted != self._wanted:
            self._timer.start()

    def _current_card(self) -> Card | None:
        work, device = self.controller.project.work, self.controller.device
        return work.card if work and device and device.polarity == work.setup.polarity else None

    def _list_kinds(self, device: Device | None, card: Card | None) -> None:
        project = self.controller.project
        if (own := (device, card and card.model)) != self._own[0]:
            self._own = own, device_kinds(device, card) if device else {}
        if (shared := (project.devices, project.polarity, project.small_signal)) != self._shared[0]:
            peers = [each for each in project.devices if each.polarity == project.polarity]
            self._shared = shared, shared_kinds(peers, project.small_signal)

    def _build(self, wanted: tuple[object, ...], device: Device | None) -> None:
        kinds = self._own[1] | self._shared[1]
        keys = [key for key in kinds if key in self.chosen] or [key for key in kinds if key in DEFAULT_PLOTS]
        missing = [key for key in keys if kinds[key] not in self._built]
        built = self._built

        def build() -> dict[str, Plot]:
            return {key: built.get(kinds[key]) or kinds[key].build() for key in keys}

        def take(plots: dict[str, Plot]) -> None:
            self._built = {kinds[key]: plot for key, plot in plots.items()}
            if wanted == (self._own[0], self._shared[0], self.chosen):
                self._wanted, self.kinds, self.plots = wanted, kinds, plots
                self.device, self.card, self._done = device, self._current_card(), None
                self.rebuilt.emit()

        reads_all = any(key in self._shared[1] for key in missing)
        if device and missing and is_large(self.controller.project.devices if reads_all else (device,)):
            self._in_background(build, take)
        else:
            take(build())

    def _in_background(self, call: Callable[[], Any], take: Callable[[Any], None]) -> None:
        """One job at a time. Whatever has changed meanwhile is caught up with when it ends."""

        def deliver(value: Any) -> None:
            take(value)
            self.follow()

        if self._job not in self.controller.jobs.running:
            self._job = self.controller.jobs.start("", lambda _: call(), deliver)

    def _request(self) -> Request:
        controller, device = self.controller, self.device
        ghosts = tuple(
            ghost for ghost in controller.ghosts if device and ghost.card.polarity == device.polarity
        )
        return Request(
            self.plots, device, self.card, ghosts, controller.selected_parameter, id(controller.check)
        )

    def _rest(self) -> None:
        work, check, request = self.controller.project.work, self.controller.check, self._request()
        currents = None
        if work and check and request.device in work.devices:
            currents = check.currents[work.devices.index(request.device)]
        setup = work.setup if work and request.card is work.card else None

        def take(slow_parts: SlowParts) -> None:
            if request == self._request():
                self._done = request
                self.slow_parts_ready.emit(slow_parts)

        work_out = partial(self._work_out, request, setup, currents)
        if request.ghosts or request.parameter or any(plot.costly for plot in request.plots.values()):
            self._in_background(work_out, take)
        else:
            take(work_out())

    def _work_out(self, request: Request, setup: Setup | None, currents: Currents | None) -> SlowParts:
        plots, device = list(request.plots.values()), request.device
        layers = []
        kept: dict[tuple[Plot, Ghost, int], Overlay] = {}
        for k, ghost in enumerate(request.ghosts):
            new = [plot for plot in plots if (plot, ghost, k) not in self._ghost_lines]
            lines = dict(zip(new, ghost_overlays(new, device, ghost.label, ghost.card, k), strict=True))
            kept |= {(p, ghost, k): lines[p] if p in lines else self._ghost_lines[p, ghost, k] for p in plots}
            layers.append([kept[plot, ghost, k] for plot in plots])
        self._ghost_lines = kept
        if setup and device and (influence := influence_of(setup, request.parameter, device)):
            layers.append(influence_overlays(plots, device, influence))
        if currents:
            layers.append([simulator_overlay(plot, currents) for plot in plots])
        return {
            key: (
                model_series([plot], request.card, device)[0] if plot.costly else None,
                merged([layer[k] for layer in layers]),
            )
            for k, (key, plot) in enumerate(request.plots.items())
        }

"""Keeps the chosen plots up to date as the project changes.

The model's lines are computed at once, on the window's thread. Overlays and costly plots wait until the
values stop changing, and are then computed on a job's thread.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from extractor_app.state.controller import Controller, is_large
from extractor_app.state.jobs import Job
from model_core import Card, Device
from model_core.plots.catalogue import SMALL_SIGNAL, SUBSTRATE, Kind, shared_kinds, tiled_kinds
from model_core.plots.description import Plot
from model_core.plots.families import BiasChoice, bias_choices
from model_core.plots.scene import Drawn
from model_core.plots.tiles import Overlays, Request, SlowParts, Tile, quick_lines

DEFAULT_PLOTS: tuple[str, ...] = ("output", "transfer", "log-transfer", "residuals")
MOST_TILED = 12
_REST_MILLISECONDS = 150


class PlotUpdater(QObject):
    """With one device selected it shows the chosen plots; with several, the first of them for each."""

    # `kinds` or `tiles` is new.
    rebuilt = Signal()
    # `card` is new.
    moved = Signal()
    # With the `SlowParts`.
    slow_parts_ready = Signal(object)

    def __init__(self, controller: Controller, parent: QObject) -> None:
        super().__init__(parent)
        self.controller, self.chosen = controller, DEFAULT_PLOTS
        # The plots that can be shown, and those of them that are of the current device.
        self.kinds: dict[str, Kind] = {}
        self.own_kinds: dict[str, Kind] = {}
        self.biases: list[BiasChoice] = []
        self.bias: BiasChoice | None = None
        # These three lag behind the controller while a large device is being prepared.
        self.tiles: dict[str, Tile] = {}
        self.device: Device | None = None
        self.card: Card | None = None
        self._active = False
        # Each is what the kinds were listed for, and the kinds.
        self._own: tuple[object, dict[Device, dict[str, Kind]]] = None, {}
        self._shared: tuple[object, dict[str, Kind]] = None, {}
        self._built: dict[Kind, Plot] = {}
        self._wanted: tuple[object, ...] = ()
        self._known_files = frozenset[str]()
        self._done: Request | None = None
        self._overlays = Overlays()
        self._job: Job | None = None
        self._timer = QTimer(self, interval=_REST_MILLISECONDS, singleShot=True)
        self._timer.timeout.connect(self._rest)
        controller.changed.connect(self.follow)

    @property
    def is_settled(self) -> bool:
        return not self._timer.isActive() and self._job not in self.controller.jobs.running

    @property
    def is_tiled(self) -> bool:
        return len({tile.device for tile in self.tiles.values()}) > 1

    @property
    def shown_kinds(self) -> list[str]:
        return list(dict.fromkeys(tile.kind for tile in self.tiles.values()))

    @property
    def group(self) -> str | None:
        """The group whose plots are shown: empty for the overview, and None for any other choice."""
        shown = set(self.shown_kinds)
        if not self.own_kinds and shown == self.kinds.keys():
            return ""
        if shown == self.kinds.keys() & DEFAULT_PLOTS or (self.is_tiled and self.chosen == DEFAULT_PLOTS):
            return ""
        group = self.kinds[self.shown_kinds[0]].group
        return group if self.is_tiled or shown == set(self._keys_in(group)) else None

    def set_active(self, active: bool) -> None:
        self._active = active
        self._timer.stop()
        self.follow()

    def choose(self, keys: tuple[str, ...]) -> None:
        self.chosen = keys
        self.follow()

    def choose_group(self, group: str) -> None:
        self.choose(self._keys_in(group) or DEFAULT_PLOTS)

    def toggle(self, key: str) -> None:
        self.choose((key,) if self.is_tiled else tuple(sorted({*self.chosen, *self.shown_kinds} ^ {key})))

    def choose_bias(self, bias: BiasChoice | None) -> None:
        self.bias = bias
        self.follow()

    def models(self) -> dict[str, Drawn]:
        """The card's curves in every plot that can follow a slider."""
        return quick_lines(self.tiles, self.card)

    def follow(self) -> None:
        if not self._active:
            return
        card = self._current_card()
        self._list_kinds(card)
        if (wanted := self._now_wanted()) != self._wanted:
            self._build(wanted)
        elif card is not self.card:
            self.card = card
            self.moved.emit()
        if self._request() != self._done or wanted != self._wanted:
            self._timer.start()

    def _keys_in(self, group: str) -> tuple[str, ...]:
        return tuple(key for key, kind in self.kinds.items() if kind.group == group)

    def _now_wanted(self) -> tuple[object, ...]:
        return self._own[0], self._shared[0], self.chosen, self.controller.device

    def _current_card(self) -> Card | None:
        work, device = self.controller.project.work, self.controller.device
        return work.card if work and (not device or device.polarity == work.setup.polarity) else None

    def _selected_devices(self) -> tuple[Device, ...]:
        """Those of the current device's polarity. If they are too many, the current one is kept."""
        current, every = self.controller.device, self.controller.project.devices
        if current is None:
            return ()
        devices = [every[i] for i in self.controller.selection if every[i].polarity == current.polarity]
        first = devices[:MOST_TILED]
        return tuple(first) if current in first else (*first[:-1], current)

    def _list_kinds(self, card: Card | None) -> None:
        project, devices = self.controller.project, self._selected_devices()
        if (devices, card and card.model, self.bias) != self._own[0]:
            self.biases = bias_choices(devices)
            self.bias = self.bias if self.bias in self.biases else None
            kinds = dict(zip(devices, tiled_kinds(devices, card, self.bias), strict=True))
            self._own = (devices, card and card.model, self.bias), kinds
        if (shared := (project.devices, project.polarity, project.small_signal)) != self._shared[0]:
            peers = [each for each in project.devices if each.polarity == project.polarity]
            self._shared = shared, shared_kinds(peers, project.used_small_signal)
            self._turn_to_new_data()

    def _turn_to_new_data(self) -> None:
        """Files that join open ones and bring other measurements or the first substrate current show them."""
        project, known = self.controller.project, self._known_files
        self._known_files = frozenset(project.files)
        if not known or not known < self._known_files:
            return
        device = self.controller.device
        with_ib = {curve.source for curve in device.curves if curve.ib is not None} if device else set()
        if any(curve.source not in known for curve in project.small_signal):
            group = SMALL_SIGNAL
        elif with_ib and not with_ib & known:
            group = SUBSTRATE
        else:
            return
        kinds = (self._own[1][device] if device else {}) | self._shared[1]
        self.chosen = tuple(key for key, kind in kinds.items() if kind.group == group) or self.chosen

    def _build(self, wanted: tuple[object, ...]) -> None:
        device, of_devices, shared = self.controller.device, self._own[1], self._shared[1]
        own = of_devices[device] if device else {}
        kinds = own | shared
        keys = [key for key in kinds if key in self.chosen] or [key for key in kinds if key in DEFAULT_PLOTS]
        # Without I-V curves, the overview is of all the plots.
        keys = keys or list(kinds)
        # For each tile: the key of its kind, its device, and the kind.
        plan = {key: (key, device, kinds[key]) for key in keys}
        if len(of_devices) > 1 and keys[0] in own:
            key = keys[0]
            plan = {
                f"{key}/{k}": (key, each, its[key])
                for k, (each, its) in enumerate(of_devices.items())
                if key in its
            }
        built = self._built

        def build() -> dict[str, Tile]:
            return {
                name: Tile(key, each, built.get(kind) or kind.build())
                for name, (key, each, kind) in plan.items()
            }

        def take(tiles: dict[str, Tile]) -> None:
            self._built = {plan[name][2]: tile.plot for name, tile in tiles.items()}
            if wanted == self._now_wanted():
                self._wanted, self.kinds, self.own_kinds, self.tiles = wanted, kinds, own, tiles
                self.device, self.card, self._done = device, self._current_card(), None
                self.rebuilt.emit()

        missing = [key for key, _, kind in plan.values() if kind not in built]
        read = self.controller.project.devices if shared.keys() & missing else tuple(of_devices)
        if missing and is_large(read):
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
        controller = self.controller
        polarity = (self.device or controller.project).polarity
        ghosts = tuple(ghost for ghost in controller.ghosts if ghost.card.polarity == polarity)
        pinned = tuple((ghost.label, ghost.card) for ghost in ghosts)
        return Request(self.tiles, self.card, pinned, controller.selected_parameter, id(controller.check))

    def _rest(self) -> None:
        work, check, request = self.controller.project.work, self.controller.check, self._request()
        simulated = dict(zip(work.devices, check.currents, strict=False)) if work and check else {}
        setup = work.setup if work and request.card is work.card else None

        def take(parts: SlowParts) -> None:
            if request == self._request():
                self._done = request
                self.slow_parts_ready.emit(parts)

        work_out = partial(self._overlays.work_out, request, setup, simulated)
        if request.ghosts or request.parameter or any(tile.plot.costly for tile in request.tiles.values()):
            self._in_background(work_out, take)
        else:
            take(work_out())

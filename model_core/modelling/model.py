"""How a model describes itself. The table, the fit, the card and the subcircuit all derive from this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from model_core.errors import InputError, Notice, quoted
from model_core.modelling.channel import Channel, Instance, Parasitics, Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.parameter import Parameter, Start
from model_core.modelling.recipe import Recipe


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    summary: str
    # In order of importance: when the data cannot fix them all, the later ones are held.
    parameters: tuple[Parameter, ...] = field(repr=False)
    # Works out the bias-independent terms once, and returns the current as a function of bias.
    channel: Callable[[Values, Instance], Channel] = field(repr=False)
    # Start values from the data, given the values that the user has fixed.
    start: Callable[[Estimates, Mapping[str, float]], dict[str, Start]] = field(repr=False)
    has_subthreshold: Callable[[Values], bool] = field(repr=False)
    # Further starts, for a model with several minima: positions from 0 to 1 between the bounds.
    other_starts: tuple[Mapping[str, float], ...] = ()
    # The simulator's LEVEL, or None for a model that exports as a subcircuit.
    level: int | None = None
    # Whether the reverse junction current nears IS as a cube, not as an exponential.
    cubic_junction: bool = False
    # Doubts about fitted values that no single bound expresses, given whether W and L are known.
    check: Callable[[Values, bool], list[Notice]] = field(default=lambda *_: [], repr=False)
    # What the simulator would warn of, or refuse, for one device. The values are n-channel ones.
    check_device: Callable[[Values, Instance], list[Notice]] = field(default=lambda *_: [], repr=False)
    # (values, shortest length, deepest Vbs) -> an amount that is 0 for physical values, and that a fit
    # avoids.
    penalty: Callable[[Values, float, float], Quantity] | None = field(default=None, repr=False)
    # None for the generic one.
    recipe: Recipe | None = field(default=None, repr=False)

    # None for a model with SPICE's RD, RS and IS.
    parasitics: Callable[[Values, Instance], Parasitics] | None = field(default=None, repr=False)
    # Whether its own equations have a substrate current.
    ionises: bool = False
    # A part with the pins drain, gate and source, and no W or L.
    three_terminal: bool = False
    # Parameters that it has only on request, such as the L, W and P terms of BSIM3; see `including`.
    optional: Mapping[str, Parameter] = field(default_factory=dict, repr=False)
    variant: "Callable[[frozenset[str]], Model] | None" = field(default=None, repr=False)

    # For a model with substrate current added: its kind, and the model without it.
    substrate: str | None = None
    host: "Model | None" = field(default=None, repr=False)

    @property
    def title(self) -> str:
        return f"{self.name}+{self.substrate}" if self.substrate else self.name

    @property
    def is_native(self) -> bool:
        """Whether a plain .MODEL reproduces it."""
        return (self.level is not None or self.three_terminal) and not self.substrate

    @property
    def has_substrate_current(self) -> bool:
        return self.ionises or bool(self.substrate)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def _by_name(self) -> dict[str, Parameter]:
        return {key: p for p in reversed(self.parameters) for key in (p.name, *p.aliases)}

    def including(self, names: Iterable[str]) -> "Model":
        """The model that also has those of `names` that are optional. Equal requests give one object."""
        wanted = frozenset(name.strip().upper() for name in (*self.names, *names)).intersection(self.optional)
        return self.variant(wanted) if self.variant else self

    def find(self, name: str) -> Parameter | None:
        return self._by_name.get(name.strip().upper())

    def parameter(self, name: str) -> Parameter:
        if found := self.find(name):
            return found
        raise InputError(f"{self.title} has no parameter {quoted(name)}; it has {', '.join(self.names)}")

    def n_channel(self, values: Values, sign: int) -> dict[str, Quantity]:
        return {p.name: sign * values[p.name] if p.mirrored else values[p.name] for p in self.parameters}

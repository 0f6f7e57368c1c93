"""How a model describes itself. The table, the fit, the card and the subcircuit all derive from this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

from model_core.errors import InputError, Notice, quoted
from model_core.modelling.abilities import Binning, ProcessInputs
from model_core.modelling.card_reading import CardReader
from model_core.modelling.card_syntax import CardWriter
from model_core.modelling.channel import Channel, Instance, Parasitics, Quantity, Values
from model_core.modelling.estimates import Estimates
from model_core.modelling.leads import LeadSolution
from model_core.modelling.parameter import Parameter, Role, Start
from model_core.modelling.pins import Solution, Solver
from model_core.modelling.recipe import Recipe
from model_core.modelling.small_signal import Charges, Noise


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model:
    """All that fetfit knows of a model. docs/development.md builds one."""

    name: str
    summary: str
    # In order of importance: when the data cannot fix them all, the later ones are held.
    parameters: tuple[Parameter, ...]
    # Parameters that it has only on request, such as L, W and P terms; see `including`.
    optional: Mapping[str, Parameter] = field(default_factory=dict)

    # Its currents come from one of these two. `channel` works out the bias-independent terms once, and
    # returns an n-channel device's current as a function of bias; `leads.py` does the rest.
    channel: Callable[[Values, Instance], Channel] | None = None
    # For a model that handles polarity, leads and inner nodes itself, as a compiled one does.
    solver: Solver | None = None
    # Round a `channel`. None for leads and junctions as in Levels 1 to 3, found by their parameters' roles.
    parasitics: Callable[[Values, Instance], Parasitics] | None = None
    # Whether the reverse current of those junctions nears IS as a cube, not as an exponential.
    cubic_junction: bool = False
    has_subthreshold: Callable[[Values], bool]
    # Whether its own equations have a substrate current.
    ionises: bool = False
    # Its pins are drain, gate and source.
    three_terminal: bool = False
    # An instance has a W and an L. False for a part that is described as a whole.
    sized: bool = True
    charges: Charges = field(default_factory=Charges)
    noise: Noise = field(default_factory=Noise)

    # Start values from the data, given the values that the user has fixed.
    start: Callable[[Estimates, Mapping[str, float]], dict[str, Start]]
    # Further starts, for a model with several minima: positions from 0 to 1 between the bounds.
    other_starts: tuple[Mapping[str, float], ...] = ()
    # None for one built from the descriptions of the parameters.
    recipe: Recipe | None = None
    # It has more parameters than data determines, so each step of a fit takes those that its points do.
    ranked: bool = False
    # Its equations iterate or integrate, so that a fit takes many times as long; `auto` tries it last.
    slow: bool = False
    # It serves to judge other models, and `auto` never chooses it.
    reference: bool = False
    # (values, shortest length, deepest Vbs) -> an amount that a fit avoids; 0 for physical values.
    penalty: Callable[[Values, float, float], Quantity] | None = None
    # Doubts about fitted values that no single bound expresses, given whether W and L are known.
    check: Callable[[Values, bool], list[Notice]] = lambda *_: []
    # What the simulator would warn of, or refuse, for one device. The values are n-channel ones.
    check_device: Callable[[Values, Instance], list[Notice]] = lambda *_: []
    binning: Binning | None = None
    process_inputs: ProcessInputs = field(default_factory=ProcessInputs)

    # Of its `.MODEL` statement. Without a writer it exports as a subcircuit.
    reader: CardReader | None = None
    writer: CardWriter | None = None
    # A model that SPICE lacks may be refitted with this one, to give a plain `.MODEL`.
    conversion_target: bool = False
    # Of a model registered at run time: changes with its equations, so that old results are not reused.
    version: str = ""

    # For a model with substrate current added: its kind, and the model without it.
    substrate: str | None = None
    host: "Model | None" = None
    # For a model with optional parameters added: the model without them.
    base: "Model | None" = None
    # For a vendor's part: the model of the transistor among its resistors, capacitors and diode.
    core: "Model | None" = None

    def __post_init__(self) -> None:
        if (self.channel is None) == (self.solver is None):
            raise ValueError(f"the model {self.name} needs either a channel or a solver")

    def __repr__(self) -> str:
        return f"Model({self.title!r})"

    @property
    def title(self) -> str:
        return f"{self.name}+{self.substrate}" if self.substrate else self.name

    @property
    def is_native(self) -> bool:
        """Whether a plain .MODEL reproduces it."""
        return self.writer is not None

    @property
    def has_substrate_current(self) -> bool:
        return self.ionises or bool(self.substrate)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def small_signal_parameters(self) -> tuple[Parameter, ...]:
        """Those of its capacitance and noise that leave the DC current alone."""
        return tuple(p for p in (*self.charges.parameters, *self.noise.parameters) if not self.find(p.name))

    @cached_property
    def _by_name(self) -> dict[str, Parameter]:
        return {key: p for p in reversed(self.parameters) for key in (p.name, *p.aliases)}

    @cached_property
    def _by_role(self) -> dict[Role, str]:
        return {p.role: p.name for p in reversed(self.parameters) if p.role}

    def solve(
        self, values: Values, instance: Instance, vgs: Quantity, vds: Quantity, vbs: Quantity
    ) -> Solution:
        """The device at these pin voltages, in volts with physical signs. `values` have the card's signs."""
        if self.solver:
            return self.solver(values, instance, vgs, vds, vbs)
        return LeadSolution(self, values, instance, vgs, vds, vbs)

    def including(self, names: Iterable[str]) -> "Model":
        """The model that also has those of `names` that are optional. Equal requests give one object."""
        wanted = frozenset(name.strip().upper() for name in (*self.names, *names)).intersection(self.optional)
        return _with_optional(self.base or self, wanted) if wanted else self

    def find(self, name: str) -> Parameter | None:
        """The DC parameter of that name or alias, in either case."""
        return self._by_name.get(name.strip().upper())

    def find_small_signal(self, name: str) -> Parameter | None:
        return next((p for p in self.small_signal_parameters if p.name == name.strip().upper()), None)

    def parameter(self, name: str) -> Parameter:
        """As `find`, but raises `InputError` for a name that the model lacks."""
        if found := self.find(name):
            return found
        raise InputError(f"{self.title} has no parameter {quoted(name)}; it has {', '.join(self.names)}")

    def name_of(self, role: Role) -> str | None:
        """The first DC parameter in that role, if there is one."""
        return self._by_role.get(role)

    def names_of(self, *roles: Role) -> list[str]:
        return [parameter.name for parameter in self.parameters if parameter.role in roles]

    def value_of(self, role: Role, values: Values, default: float = 0.0) -> Quantity:
        """The value of the parameter in that role; `default` if the model or `values` has none."""
        name = self.name_of(role)
        return values.get(name, default) if name else default

    def n_channel(self, values: Values, sign: int) -> dict[str, Quantity]:
        """A card's values as those of an n-channel device. `sign` is -1 for a PMOS card."""
        return {p.name: sign * values[p.name] if p.mirrored else values[p.name] for p in self.parameters}

    def split_other_values(
        self, values: Mapping[str, float | str]
    ) -> tuple[dict[str, float], dict[str, float | str]]:
        """Part a card's values that are not DC parameters: those of capacitance and noise, and the rest."""
        known = {
            *self.charges.selectors,
            *self.noise.selectors,
            *(parameter.name for parameter in self.small_signal_parameters),
        }
        small_signal = {n: value for n, value in values.items() if n in known and not isinstance(value, str)}
        return small_signal, {name: value for name, value in values.items() if name not in small_signal}


@cache
def _with_optional(base: Model, names: frozenset[str]) -> Model:
    added = tuple(parameter for name, parameter in base.optional.items() if name in names)
    return replace(base, parameters=(*base.parameters, *added), base=base)

"""A subcircuit for a model that SPICE lacks, generated from the model's own equations.

Values that the model marks are worked out once, as the voltages of inner nodes. Written out in full,
an iteration such as the surface potential's would grow exponentially.
"""

import hashlib
import math
from collections.abc import Iterable

import numpy as np

from model_core.data.device import channel_type
from model_core.modelling.card import Card
from model_core.modelling.card_syntax import number
from model_core.modelling.parameter import Role
from model_core.modelling.parts.basic_parameters import IS
from model_core.modelling.parts.level_writing import level_head
from model_core.modelling.parts.meyer import SHARED_WITH_LEVEL1
from model_core.spice.behavioural.convergence import Guard, damping_lines
from model_core.spice.behavioural.rendering import literal, render
from model_core.spice.behavioural.symbolic import (
    Expression,
    Mark,
    exported_parameters,
    in_order,
    noise_densities,
    symbol_for,
    trace,
    variable,
)
from model_core.spice.reading.statements import MARKER
from model_core.spice.writing.dialects import NGSPICE, Dialect
from model_core.spice.writing.statements import parameter_lines, statement_lines

_NOISE = ("KF", "AF")
# The values beside the DC ones that have a place in any subcircuit.
PARASITICS = (
    "CBD",
    "CBS",
    "CJ",
    "MJ",
    "CJSW",
    "MJSW",
    "PB",
    "FC",
    "CGSO",
    "CGDO",
    "CGBO",
    "JS",
    "TOX",
    *_NOISE,
)
_JUNCTION_SIZES = ("ad", "as", "pd", "ps")
# Of the node that holds the current. A microvolt, ngspice's tolerance, is then a picoampere.
_VOLTS_PER_AMPERE = 1e6
# In A/V² and volts, for a model that has no parameter of gain or of threshold.
_USUAL_GAIN, _USUAL_THRESHOLD = 1e-5, 0.5


def subcircuit_lines(card: Card, w: float, l: float, dialect: Dialect = NGSPICE) -> list[str]:
    """`w` and `l` are the defaults of an instance that gives none."""
    body = _Body(card, dialect).lines
    defaults = f"w={number(w)} l={number(l)} {dialect.multiplier}=1" + "".join(
        f" {name}=0" for name in _JUNCTION_SIZES
    )
    pins = "d g s" if card.model.three_terminal else "d g s b"
    marker = f"{MARKER} {card.model.title} {channel_type(card.polarity)} {fingerprint(body)}"
    return [
        dialect.subcircuit.format(name=card.name, pins=pins, defaults=defaults),
        *([marker] if dialect.is_ngspice else []),
        *parameter_lines(card, dialect, parasitics(card, dialect)),
        *body,
        dialect.end.format(name=card.name),
    ]


def parasitics(card: Card, dialect: Dialect) -> dict[str, float | str]:
    """Only ngspice's subcircuit has noise."""
    kept = {name: value for name, value in card.other_values.items() if name in PARASITICS}
    if dialect.is_ngspice and "KF" in kept:
        return {"AF": 1.0} | kept
    return {name: value for name, value in kept.items() if name not in _NOISE}


def fingerprint(body: Iterable[str]) -> str:
    """Lets a reader tell that the equations are as they were generated."""
    text = "".join(line.removeprefix("+") for line in body)
    return hashlib.sha256("".join(text.lower().split()).encode()).hexdigest()[:8]


class _Body:
    def __init__(self, card: Card, dialect: Dialect) -> None:
        self._card, self._dialect = card, dialect
        self._known: dict[int, str] = {}
        self.lines: list[str] = []
        self._drain = "di" if self._has_lead(Role.DRAIN_RESISTANCE) else "d"
        self._source = "si" if self._has_lead(Role.SOURCE_RESISTANCE) else "s"
        self._body = self._source if card.model.three_terminal else "b"
        self._forward = f"{self._across(self._drain, self._source)}>=0"
        names = ("TNOM", *(p.netlist_name or p.name for p in exported_parameters(card.model)))
        names += tuple(parasitics(card, dialect))
        self._symbols = {
            name: dialect.prefix + (name.lower() if dialect.lower_case else name) for name in names
        }
        # In this order, the slope of max at Vds = 0 is that of v(ds).
        self._symbols |= {"kelvin": dialect.kelvin, "vds": "max(0.0,v(ds))", "vgs": "v(gs)", "vbs": "v(bs)"}
        self._add_voltage("ds", self._drain, self._source)
        self._add_voltage("gs", "g", "g")
        self._add_voltage("bs", self._body, self._body)
        self._add_channel()
        self._add_leads()
        self._add_junctions()

    def _across(self, high: str, low: str) -> str:
        return f"v({high},{low})" if self._card.polarity == "n" else f"v({low},{high})"

    def _either(self, forward: str, reverse: str) -> str:
        return self._dialect.syntax.conditional.format(self._forward, forward, reverse)

    def _render(self, node: Expression | float) -> str:
        return render(node, self._dialect.syntax, self._known, self._symbols)

    def _add_voltage(self, name: str, forward: str, reverse: str) -> None:
        """A node at the voltage of a terminal above whichever end of the channel is the lower."""
        volts = self._either(self._across(forward, self._source), self._across(reverse, self._drain))
        self._add_node(name, volts)

    def _add_current(self, name: str, high: str, low: str, amperes: str) -> None:
        """A behavioural source ignores an instance's m, so the multiplier is written out."""
        high, low = (high, low) if self._card.polarity == "n" else (low, high)
        expression = f"{self._dialect.multiplier}*{amperes}"
        self.lines.append(
            self._dialect.current_source.format(name=name, high=high, low=low, expression=expression)
        )

    def _add_channel(self) -> None:
        dialect = self._dialect
        equations = trace(self._card, Expression(dialect.multiplier), for_subcircuit=True)
        roots = [root for root in (equations.current, equations.ionisation) if root is not None]
        noise: tuple[Expression, ...] = ()
        if "KF" in self._symbols:
            # A floor keeps the slopes of the roots finite.
            total = np.maximum(Expression("m") * variable("ids"), 1e-20)
            noise = tuple(map(np.sqrt, noise_densities(self._card, equations, total)))
        self._name_shared_values([*roots, *noise, equations.overdrive])
        current = self._render(equations.current)
        if noise or equations.ionisation is not None:
            # It is needed again, and a node is much cheaper than the whole expression.
            self._add_node("ids", f"{literal(_VOLTS_PER_AMPERE)}*({current})")
            current = self._symbols["ids"] = f"(v(ids)/{literal(_VOLTS_PER_AMPERE)})"
        self._add_current("ch", self._drain, self._source, self._directed(current, equations.overdrive))
        if noise:
            self._add_noise(*map(self._render, noise))
        if equations.ionisation is not None:
            # Ib leaves from whichever end is the higher.
            ib = f"{current}*({self._render(equations.ionisation)})"
            if guard := self._guard():
                ib = guard.when_settled(ib)
            self._add_current("ibd", self._drain, "b", self._either(ib, "0"))
            self._add_current("ibs", self._source, "b", self._either("0", ib))

    def _directed(self, current: str, overdrive: Expression) -> str:
        """The current from drain to source, with the aids to convergence."""
        sign, gain = self._either("1", "-1"), self._gain_factor()
        if not (guard := self._guard()):
            # Zero in any solution. A trial step that reverses Vds would otherwise find the channel open.
            return f"{sign}*({current}+{gain}*min(v(ds),0.0))"
        self.lines += [*damping_lines(self._drain, self._source, f"m*{gain}"), *guard.lines()]
        return guard.channel_current(f"{sign}*({current})", self._render(overdrive))

    def _guard(self) -> Guard | None:
        """None outside ngspice, since it rests on how ngspice iterates."""
        if not self._dialect.is_ngspice:
            return None
        threshold = self._symbol(Role.THRESHOLD)
        sign = "" if self._card.polarity == "n" else "-"
        return Guard(
            gain=self._gain_factor(),
            threshold=f"({sign}{threshold})" if threshold else literal(_USUAL_THRESHOLD),
            vgs=self._across("g", self._source),
            vgd=self._across("g", self._drain),
            vbs=self._across(self._body, self._source),
        )

    def _gain_factor(self) -> str:
        """Roughly the conductance of one device per volt of overdrive."""
        gain = self._symbol(Role.GAIN) or literal(_USUAL_GAIN)
        return f"{gain}*w/l" if self._card.model.sized else gain

    def _add_noise(self, thermal: str, flicker: str) -> None:
        """Two resistors make a white and a 1/f voltage, which are 0 at DC and are scaled to the channel's."""
        source = f"Bnoise {self._drain} {self._source} I={{{thermal}*v(white)+{flicker}*(v(pink)-1)}}"
        self.lines += ["Rwhite white 0 1", "Ipink 0 pink 1", "Rpink pink 0 1 pinknoise", source]
        self.lines.append(".MODEL pinknoise R KF=1 AF=1 DEFW=1 L=1")

    def _add_node(self, name: str, volts: str) -> None:
        self.lines.append(
            self._dialect.voltage_source.format(name=name, high=name, low="0", expression=volts)
        )

    def _name_shared_values(self, roots: list[Expression]) -> None:
        """Give the marked values nodes, and the values that never change parameters."""
        dialect, (order, uses) = self._dialect, in_order(roots)
        feeds_variable = {id(inner) for node in order if node.varies for inner in node.inputs}
        constants = (
            node
            for node in order
            if not (node.varies or node.is_comparison) and (id(node) in feeds_variable or uses[id(node)] > 1)
        )
        for index, node in enumerate(constants, 1):
            name = f"{dialect.prefix}c{index}"
            self.lines.append(f"{dialect.parameters} {name}={dialect.value.format(self._render(node))}")
            self._known[id(node)] = name
        marked = [(node, node.mark) for node in order if node.mark]
        names = {id(node): f"n{index}_{mark.name}" for index, (node, mark) in enumerate(marked, 1)}
        for node, mark in marked:
            if node.unknown is not None:
                self._known[id(node.unknown)] = self._limited(names[id(node)], mark)
        for node in order:
            if node.mark:
                self._add_node(names[id(node)], self._render(node))
                self._known[id(node)] = self._limited(names[id(node)], node.mark)
            elif self._is_too_long(node):
                name = f"part{len(self.lines)}"
                self._add_node(name, self._render(node))
                self._known[id(node)] = f"v({name})"

    def _is_too_long(self, node: Expression) -> bool:
        """Whether it needs a node to keep its lines short enough. One line may join four such parts."""
        longest = self._dialect.longest_line
        if not longest or node.is_comparison or not node.varies:
            return False
        return len(self._render(node)) > longest // 5

    def _limited(self, name: str, mark: Mark) -> str:
        """The voltage of a node, kept to the range of its value."""
        text = f"v({name})"
        for function, limit in (("max", mark.low), ("min", mark.high)):
            if isinstance(limit, Expression) or math.isfinite(limit):
                text = f"{function}({text},{self._render(limit)})"
        return text

    def _symbol(self, role: Role) -> str | None:
        name = symbol_for(self._card.model, role)
        return name and self._symbols[name]

    def _has_lead(self, role: Role) -> bool:
        """ngspice's leads can be 0 ohms. Elsewhere they are resistors, left out where there is none."""
        name = self._card.model.name_of(role)
        return name is not None and (self._dialect.is_ngspice or self._card.values[name] > 0)

    def _add_leads(self) -> None:
        leads = ("d", self._drain, Role.DRAIN_RESISTANCE), ("s", self._source, Role.SOURCE_RESISTANCE)
        for pin, inner, role in leads:
            if inner == pin:
                continue
            ohms = self._dialect.value.format(f"{self._symbol(role)}/{self._dialect.multiplier}")
            if self._dialect.is_ngspice:
                self.lines += [f"V{pin} {pin} {pin}x 0", f"H{pin} {pin}x {inner} V{pin} {ohms}"]
            else:
                self.lines.append(self._dialect.resistor.format(name=pin, high=pin, low=inner, value=ohms))

    def _add_junctions(self) -> None:
        """A transistor that never conducts brings the simulator's own junctions and gate capacitance."""
        dialect, value = self._dialect, self._dialect.value.format
        size = f"w={value('w')} l={value('l')} m={value(dialect.multiplier)}"
        size += "".join(f" {name}={value(name)}" for name in _JUNCTION_SIZES)
        nodes = f"{self._drain} g {self._source} {'s' if self._card.model.three_terminal else 'b'}"
        off = {"KP": 0.0} if self._symbol(Role.JUNCTION_CURRENT) else {"KP": 0.0, "IS": 0.0}
        by_role = {p.name: self._symbol(p.role) for p in (IS, *SHARED_WITH_LEVEL1) if p.role}
        by_name = {name: self._symbols.get(name) for name in PARASITICS if name not in _NOISE}
        shared = {name: value(symbol) for name, symbol in (by_role | by_name).items() if symbol}
        text = level_head(self._card, dialect.simulator, 1)._replace(groups=[off, shared])
        self.lines += [
            dialect.transistor.format(name="j", nodes=nodes, model="junctions", size=size),
            *statement_lines(text, dialect, "junctions", value(self._symbols["TNOM"])),
        ]

"""Every operation of the table: its derivatives, and its value in a subcircuit and in Verilog-A."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.special

import model_core as ff
from model_core.modelling.channel import Conduction, Instance
from model_core.modelling.operations import OPERATIONS
from model_core.modelling.recording import NotRecordable, Recording
from model_core.models import get_model
from model_core.spice.behavioural.subcircuit import subcircuit_lines
from model_core.spice.behavioural.verilog_a import module_lines
from tests.support.cards import typical_card
from tests.support.ngspice import in_every_ngspice, simulate
from tests.test_module_export import SIZE, compile_module, solve

# Each as a function of two positive numbers. Those that give a truth value choose between two formulas.
TRUTHS = {
    **{each: each for each in (np.greater, np.greater_equal, np.less, np.less_equal, np.equal, np.not_equal)},
    np.bitwise_and: lambda a, b: (a > 1) & (b > 1),
    np.bitwise_or: lambda a, b: (a > 1) | (b > 1),
    np.invert: lambda a, b: ~(a > b),
    np.where: lambda a, b: a > 1,
}
SIGNED = (np.negative, np.absolute, np.exp, np.expm1, np.tanh, np.arctan)


def use_of(function):
    if function in TRUTHS:
        return lambda a, b: np.where(TRUTHS[function](a, b), a * b, a + 2 * b)
    if function.nin == 2:
        return function
    return lambda a, b: function(a - b if function in SIGNED else a * b)


USES = {function.__name__: use_of(function) for function in OPERATIONS} | {
    "clip": lambda a, b: np.clip(a, 0.6, b + 0.5) + np.clip(b, None, 1.0),
    "whole powers": lambda a, b: (a - 1) ** 3 + (b - 1) ** 2.0 + (b - 1) ** -1 + a**0,
    "truths as numbers": lambda a, b: (1.0 * (a > 1) - 1.0 * (b > 1)) * a,
    "neutral operands": lambda a, b: (a + 0) * (1 * b) / 1 + 0 * np.exp(a),
    "steep tanh": lambda a, b: np.tanh(2000 * (a - 1)) * b,
}
A, B = np.array([[0.5, 0.75, 0.25, 1.5, 2.0, 1.25], [0.25, 1.5, 0.625, 0.5, 1.25, 1.75]])
# Only equal operands tell > from >=.
GATES, DRAINS = np.append(A, 1.5), np.append(B, 1.5)
every_use = pytest.mark.parametrize("name", USES)


def card_using(use):
    """A transistor whose conductance is that function of the biases, plus the same of two parameters."""

    def channel(p, instance):
        def conduct(vgs, vds, vbs):
            shape = use(vgs + 0.125, vds + 0.125) + use(p["VTO"], p["PHI"])
            return Conduction(p["KP"] * (50 + shape) * vds, vgs - p["VTO"], vgs)

        return conduct

    card = typical_card("level1", RS=0, RD=0)
    return replace(card, model=replace(card.model, name="own", channel=channel, reader=None, writer=None))


@every_use
@pytest.mark.parametrize("points", [slice(None), *range(len(A))], ids=str)
def test_derivatives_agree_with_central_differences(name, points):
    def function(x, y):
        return USES[name](x * A[points], y * B[points])

    recording = Recording(lambda inputs: [function(*inputs)], 2)
    # The first replay takes other branches, and must leave no trace.
    with np.errstate(all="ignore"):
        recording.replay([9.0, 0.01])
    x, y, h = 1.01, 0.98, 1e-6
    np.testing.assert_allclose(recording.replay([x, y])[0], function(x, y), rtol=1e-14)
    by_x, by_y = function(x + h, y) - function(x - h, y), function(x, y + h) - function(x, y - h)
    for exact, difference in zip(recording.derivatives(0), (by_x, by_y), strict=True):
        np.testing.assert_allclose(exact, difference / (2 * h), rtol=1e-7, atol=1e-8)


@every_use
@in_every_ngspice
def test_a_subcircuit_draws_the_same_curve(name, ngspice):
    card = card_using(USES[name])
    text = "\n".join(subcircuit_lines(card, 1e-6, 1e-6, ngspice.dialect))
    theirs = simulate(text, GATES, DRAINS, 0.0, 1e-6, 1e-6, ngspice=ngspice)
    np.testing.assert_allclose(theirs, card.evaluate(GATES, DRAINS).id, rtol=1e-7)


def test_a_compiled_module_draws_the_same_curves(tmp_path):
    # Compiling takes seconds, so one module holds all the uses. Its body voltage selects one.
    cards = [card_using(use) for use in USES.values()]

    def channel(p, instance):
        def conduct(vgs, vds, vbs):
            states = [card.model.channel(p, instance)(vgs, vds, vbs) for card in cards]
            current = sum(np.where(abs(vbs + k) < 0.5, each.current, 0.0) for k, each in enumerate(states))
            return states[0]._replace(current=current)

        return conduct

    card = replace(cards[0], model=replace(cards[0].model, channel=channel))
    compile_module(card, tmp_path)
    for k, (name, single) in enumerate(zip(USES, cards, strict=True)):
        theirs, *_ = solve(card, tmp_path, np.array(np.broadcast_arrays(GATES, DRAINS, -k)))
        ours = single.evaluate(GATES, DRAINS, -k, temperature=70, **SIZE).id
        np.testing.assert_allclose(theirs, ours, rtol=1e-7, err_msg=name)


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda a, b: np.sin(a), r"use sin\(\)"),
        (lambda a, b: scipy.special.erf(a), r"use erf\(\)"),
        (lambda a, b: a % b, r"use remainder\(\)"),
        (lambda a, b: np.interp(a, [0, 1], [0, 2]), r"use interp\(\)"),
        (lambda a, b: np.add.reduce(a), r"use add\(\) on a whole array"),
        (lambda a, b: math.tanh(a), "the module math"),
        (lambda a, b: a if a > b else b, "Python's if"),
        (lambda a, b: np.asarray(a), r"np.asarray\(\)"),
        (lambda a, b: a.round(), "'round'"),
    ],
)
def test_an_operation_outside_the_table_is_named_on_export(use, cause):
    for export in (subcircuit_lines, module_lines):
        with pytest.raises(ff.InputError, match=f"own cannot be exported, because .*{cause}"):
            export(card_using(use), 1e-6, 1e-6)


def test_an_operation_outside_the_table_cannot_be_recorded():
    with pytest.raises(NotRecordable, match="sin"):
        Recording(lambda inputs: [np.sin(inputs[0])], 1)


def test_a_value_that_two_branches_share_is_worked_out_for_either():
    def function(x):
        shared = np.exp(x * A)
        inner = np.where(x * A > 2, shared * shared, np.sqrt(x * A))
        return np.where(x * B > 1, inner, 3 * x) + np.where(x > 1, 0.0, shared)

    recording = Recording(lambda inputs: [function(inputs[0])], 1)
    for x in (0.1, 0.9, 1.3, 9.0, 0.2):
        np.testing.assert_allclose(recording.replay([x])[0], function(x), rtol=1e-14)
        difference = (function(x + 1e-6) - function(x - 1e-6)) / 2e-6
        np.testing.assert_allclose(recording.derivatives(0)[0], difference, rtol=1e-7)


@pytest.mark.parametrize("name", ["bsim3", "bsim4"])
def test_a_recording_of_bsim_gives_the_model_s_own_currents(name):
    model, rng = get_model(name), np.random.default_rng(1)
    values = {p.name: p.default for p in model.parameters}
    varied = [model.parameter(n) for n in ("VTH0", "K2", "U0", "UA", "VSAT", "RDSW", "KETA", "ETA0", "PRWG")]
    biases = rng.uniform((0, 0, -2), (3, 3, 0), (200, 3)).T

    def currents(inputs):
        changed = values | {p.name: value for p, value in zip(varied, inputs, strict=True)}
        return model.solve(changed, Instance(1e-6, 5e-7, 1, 320.0, 300.0, 1), *biases).currents()

    recording = Recording(currents, len(varied))
    for _ in range(20):
        inputs = [rng.uniform(*p.bounds) for p in varied]
        np.testing.assert_allclose(recording.replay(inputs), currents(inputs), rtol=1e-12, atol=1e-25)

"""The two grammars of the one parser: ties, and expressions in netlists."""

import numpy as np
import pytest

from model_core.errors import InputError
from model_core.expressions import names_in_tie, spice_value, tie_value

VALUES = {"RS": 3.0, "LAMBDA": 0.5, "IS": 2.0}


@pytest.mark.parametrize(
    ("text", "as_tie", "in_netlist"),
    [
        ("2^3^2", 512, 64),
        ("3*-2^2", -12, 12),
        ("-2**2", -4, -4),
        ("2^-1^2", 0.5, 0.25),
        ("8/2/2 - 1 - 1", 0, 0),
        ("lambda*Is + max(RS, 1k)", 1001, 1001),
        ("2meg*1M + 5.ohm + .5e1uF", 2005.000005, 2005.000005),
    ],
)
def test_operators_group_as_in_algebra_in_a_tie_and_as_in_ngspice_in_a_netlist(text, as_tie, in_netlist):
    assert tie_value(text, VALUES.get) == pytest.approx(as_tie, rel=1e-15)
    assert spice_value(text, lambda name, _: VALUES[name]) == pytest.approx(in_netlist, rel=1e-15)


def test_a_tie_broadcasts_and_lists_its_names():
    values = {"RS": np.array([[1.0], [4.0]]), "IS": np.array([1.0, 3.0])}
    text = "min(sqrt(rs), is,) * RS"
    np.testing.assert_array_equal(tie_value(text, values.get), [[1, 1], [4, 8]])
    assert names_in_tie(text) == ["RS", "IS"]


@pytest.mark.parametrize(
    "text", ["", "2 RS", "RS>1", "sqrt(RS, RS)", "sin(RS)", "RS.real", "{RS}", "2kg", "(RS", "1+" * 100 + "1"]
)
def test_a_tie_is_only_arithmetic(text):
    with pytest.raises(InputError, match=r"not an expression|not a number|at most 200"):
        tie_value(text, VALUES.get)

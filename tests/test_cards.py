"""Writing cards, reading them back, and using them in a circuit."""

import os

import numpy as np
import pytest

from model_core import (
    InputError,
    card_text,
    fit,
    model_names,
    read_card,
    read_devices,
    sample_files,
    write_card,
)
from tests.support.ngspice import AS_SCORED, simulate


@pytest.fixture(scope="module")
def textbook_fit():
    return fit(read_devices(sample_files("table-e4.1")), "level1")


@pytest.mark.parametrize("model", model_names())
def test_a_card_fitted_hot_draws_the_fitted_curves(tmp_path, model):
    (device,) = read_devices(sample_files("pmos"), temperature=85, m=2)
    result = fit(device, model, name="hot_p")
    write_card(result, tmp_path / "hot.lib")
    points = device.points.take(np.arange(0, len(device.points), 13))
    biases = points.vgs, points.vds, points.vbs
    fitted = result.card.currents(device, *biases).id
    text = (tmp_path / "hot.lib").read_text()
    simulated = simulate(text, *biases, device.w, device.l, 2, 85, options=AS_SCORED)
    np.testing.assert_allclose(simulated, fitted, rtol=1e-5, atol=1e-15)
    again = read_card(tmp_path / "hot.lib")
    assert (again.name, again.polarity, again.tnom) == ("hot_p", "p", 85)
    np.testing.assert_allclose(again.evaluate(*biases).id, fitted, rtol=1e-6, atol=1e-18)


def test_the_comments_say_where_the_card_came_from(textbook_fit):
    text = card_text(textbook_fit)
    assert ".MODEL nch NMOS LEVEL=1 TNOM=27\n" in text
    assert "* Instance: M1 d g s b nch W=1e-06 L=1e-06 M=1\n" in text
    assert 'Source: "table_e4_1.csv"' in text
    assert "on error 1.02 %" in text
    assert "Vgs 2 to 5 V, Vds 5 to 8 V, Vbs -5 to 0 V" in text
    assert "W = L is assumed" in text
    assert "The pins are drain, gate, source, body" in text
    assert text.isascii()
    assert str(sample_files("nmos")[0].parent) not in text


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no line break in a file name")
def test_names_from_files_stay_comments(write):
    rows = (f'"x\u2028.end",{vgs},5,{current}' for vgs, current in ((2, 0.04), (3, 0.14), (4, 0.3), (5, 0.5)))
    path = write("\n".join(("Device,Vgs,Vds,Id", *rows)), "a\n.control\n*#echo INJECTED\n.endc\\\\")
    text = card_text(fit(read_devices(path), "level1"))
    assert all(line.startswith(("* ", "+ ", ".MODEL")) for line in text.splitlines())
    assert simulate(text, 5, 5, 0, 1e-6, 1e-6)[0] == pytest.approx(0.5, rel=0.05)


def test_cards_as_people_write_them(write):
    text = """A library
.MODEL diode D IS=1e-15
.model First NMOS (Level = 3, VT0=700m ; inline comment
* a comment between continuation lines
+ U0=500 tox=10n cgso=0.2nF $ another
+ lambda=0.1)
.model second pmos level=1 vto -0.8
"""
    card = read_card(write(text, "two.lib"), "first")
    assert (card.values["VTO"], card.values["TOX"]) == (0.7, 1e-8)
    assert card.values["KP"] == pytest.approx(1.7266e-4, rel=1e-4)
    assert (card.small_signal_values, card.passed_through) == ({"CGSO": 2e-10}, {"LAMBDA": 0.1})
    assert read_card(write(text, "two.lib"), "SECOND").values["VTO"] == -0.8
    with pytest.raises(InputError, match="'First', 'second'"):
        read_card(write(text, "two.lib"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r1 a b 1k", "holds no NMOS or PMOS"),
        ("*\n.model a nmos level=44", "line 2: LEVEL=44 is not supported"),
        (".model a nmos vto=abc", "line 1: VTO: 'abc' is not a number"),
        (".model a nmos vto kp=1", "'vto' has no numeric value"),
        (".model a nmos phi=0", "PHI must be above 0"),
        (".model a nmos tox=1e-8 nsub=1e5", "intrinsic density"),
    ],
)
def test_bad_cards_are_refused(write, text, message):
    with pytest.raises(InputError, match=rf"bad\.lib.*{message}"):
        read_card(write(text, "bad.lib"))


def test_a_subcircuit_may_have_its_values_edited_but_not_its_equations(write):
    text = card_text(fit(read_devices(sample_files("table-e4.1")), "bulk-charge"))
    assert read_card(write(text.replace("PHI=0.6", "PHI=0.7"), "a.lib")).values["PHI"] == 0.7
    with pytest.raises(InputError, match="equations have been edited"):
        read_card(write(text.replace("I={m*", "I={2*m*"), "a.lib"))


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, textbook_fit, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    target = tmp_path / "card.lib"
    target.write_text("earlier work")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match=r"card\.lib: cannot be written \(No space left"):
        write_card(textbook_fit, target)
    assert target.read_text() == "earlier work"
    assert list(tmp_path.iterdir()) == [target]


def test_a_data_file_is_never_overwritten(write):
    content = sample_files("table-e4.1")[0].read_bytes()
    path = write(content)
    with pytest.raises(InputError, match="one of the data files"):
        write_card(fit(read_devices(path), "level1"), path)
    assert path.read_bytes() == content

"""Whatever the user does, the table, the plots, the errors, the verdict and the card show the same values.

The reference is the text on the Card page, read back as any other library would be.
"""

import random
import re

import numpy as np
import pytest

from extractor_app.widgets.cards.import_dialog import CardImport
from extractor_app.widgets.common.fields import percent
from model_core.assessment.measures import on_points
from model_core.spice.reading.cards import parse_cards
from tests.support.cards import typical_card
from tests.support.window import Button, cells

STEPS = 36
MODELS = ("level1", "level3", "bsim3")
SIZES = ((10, 10), (10, 2), (3, 2), (10, 1))


def table_of(w, l, polarity):
    """Simulated: one transfer curve and two output curves."""
    volts, sign = np.linspace(0.1, 3, 12), 1 if polarity == "n" else -1
    vgs = sign * np.concatenate([volts, np.full(12, 2.0), np.full(12, 3.0)])
    vds = sign * np.concatenate([np.full(12, 0.1), volts, volts])
    currents = typical_card("level3", polarity).evaluate(vgs, vds, w=w * 1e-6, l=l * 1e-6).id
    rows = "".join(f"{g:.6g},{d:.6g},{i:.7g}\n" for g, d, i in zip(vgs, vds, currents, strict=True))
    return f"# W = {w} um\n# L = {l} um\nVgs,Vds,Id\n{rows}"


class Machine:
    """Each public method is one thing that a user might do."""

    def __init__(self, user, write, seed):
        self.user, self.controller, self.random = user, user.controller, random.Random(seed)
        self.files = [write(table_of(w, l, "n"), f"n_{k}.csv") for k, (w, l) in enumerate(SIZES)]
        self.files.append(write(table_of(10, 2, "p"), "p.csv"))
        self.library = write(".model other nmos level=1 vto=0.9 kp=1e-4 lambda=0.02\n", "other.lib")
        # The text of each card that ngspice was asked to check, without its comments.
        self.checked = set()
        user.open(*self.files[:2])

    def _row(self):
        rows = [row for row in self.user.view.table.rows.values() if row.isVisible()][:2]
        return self.random.choice(rows)

    def _try(self, action):
        if action.isEnabled():
            action.trigger()

    def type_a_value(self):
        if self.user.project.work:
            field = self._row().value
            self.user.type(field, f"{float(field.text()) * self.random.uniform(0.8, 1.2):.4g}")

    def slide(self):
        if self.user.project.work:
            slider = self._row().slider
            slider.setValue(slider.value() + self.random.choice((-200, 200)))

    def fit(self):
        self._try(self.user.window.models.fit)

    def fit_in_bins(self):
        self.user.choose(self.user.window.toolbar.model, "bsim3")
        self._try(self.user.window.models.bins)

    def interrupt_a_fit(self):
        self.fit()
        self.random.choice((self.change_the_model, self.undo, self.exclude))()

    def check(self):
        if self.user.project.work:
            self.checked.add(statements(self.user.card))
            self._try(self.user.window.cards.check)

    def change_during_a_check(self):
        self.check()
        self.random.choice((self.change_the_model, self.slide, self.undo))()

    def change_the_model(self):
        self.user.window.models.choose(self.random.choice(MODELS), None)

    def add_a_file(self):
        self.user.add(self.random.choice(self.files))

    def import_a_card(self):
        if self.user.project.work and self.user.project.polarity == "n":
            self.user.drop(self.library)
            self.user.click(self.user.dialog(CardImport).start)

    def remove_a_device(self):
        if len(self.user.project.devices) > len(self.controller.selection):
            self._try(self.user.window.devices.remove)

    def tick_a_device(self):
        tree = self.user.view.device.tree
        self.user.tick_item(tree, self.random.choice(tree.rows))

    def select(self):
        rows = range(len(self.user.project.devices))
        chosen = self.random.sample(rows, self.random.randint(1, len(rows)))
        self.controller.select(chosen[0], chosen)

    def exclude(self):
        rows = np.array(self.random.sample(range(36), 2))
        self.user.view.plots.editor.set_counted(self.controller.device, rows, False)

    def undo(self):
        if self.controller.steps.index() > 1:
            self._try(self.user.window.undo)

    def redo(self):
        self._try(self.user.window.redo)


def statements(card_text):
    return "\n".join(line for line in card_text.splitlines() if not line.startswith("*"))


def assert_agreement(user, checked):
    text, view, project = user.card, user.view, user.project
    user.wait_for_plots()
    headline = user.window.toolbar.headline
    if not project.work:
        assert not text and not headline.errors.text() and not headline.verdict.isVisible()
        assert not any(row.isVisible() for row in view.table.rows.values())
        assert not any(panel.canvas.moving.series for panel in view.plots.panels.values())
        return
    (card,) = parse_cards(text)

    def current(device, *biases):
        return card.evaluate(*biases, w=device.w, l=device.l).id

    shown = user.controller.device
    values = card.for_size(*shown.size).values if not card.bins or reaches(card, shown) else None
    for name, row in view.table.rows.items():
        if values and row.isVisible() and name in card.stated:
            assert float(row.value.text()) == pytest.approx(values[name], rel=1e-4), name

    for key, tile in view.plots.updater.tiles.items():
        assert tile.device in project.devices
        if tile.kind == "output" and (not card.bins or reaches(card, tile.device)):
            lines = [series for series in view.plots.panels[key].drawn.series if series.mark == "line"]
            assert len(lines) == 2
            for line in lines:
                vgs = float(re.search(r"Vgs = (\S+) V", line.curve)[1])
                assert line.y == pytest.approx(current(tile.device, vgs, line.x), rel=2e-4, abs=1e-11)

    check_shown = view.card.check_line.isVisible() or "ngspice check" in user.window.status.message.text()
    assert statements(text) in checked or not check_shown

    errors = {}
    for device in project.used:
        on = device.points.take(on_points(device))
        errors[device.name] = np.sqrt(np.mean((current(device, on.vgs, on.vds) / on.id - 1) ** 2))
    table = user.page("errors").table
    listed = dict(zip(cells(table, "Device"), cells(table, "On error"), strict=True))
    for name, error in errors.items():
        assert float(listed[name].rstrip(" %")) == pytest.approx(
            100 * error, rel=0.05 if error > 10 else 1e-4, abs=0.02
        )
    worst = max(errors, key=errors.get)
    assert listed[worst] in headline.errors.text() or percent(errors[worst]) in headline.errors.text()

    level, said = headline.verdict.text().lower(), user.page("notes").texts[0]
    assert said == user.result.verdict.text and said.lower().startswith(level)
    assert f"verdict: {level}" in text.lower()
    assert level != "good" or errors[worst] < 0.1
    assert ("not fitted" in text.partition("\n")[0]) == headline.errors.text().startswith("Not fitted")


def reaches(card, device):
    return any(each.holds(*device.size) for each in card.bins)


@pytest.mark.parametrize("seed", [1, 2])
def test_every_view_describes_the_same_values_after_every_step(user, write, seed):
    machine = Machine(user, write, seed)
    names = [name for name in vars(Machine) if not name.startswith("_")]
    # Every step comes at least once.
    plan = [*names, *machine.random.choices(names, k=STEPS - len(names))]
    machine.random.shuffle(plan)
    for number, name in enumerate(plan):
        print(number, name)
        getattr(machine, name)()
        user.wait()
        while user.question:
            assert "unexpectedly" not in user.question
            user.answer(Button.Ok)
        assert_agreement(user, machine.checked)

"""Nothing is lost: undo, projects, recovery, and what the window remembers."""

import subprocess
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMessageBox

from extractor_app.application import catch_errors
from extractor_app.widgets.common.theme import is_dark
from model_core import sample_files
from model_core.project.storage import read_project
from tests.support.window import PATIENCE, Button, User

CRASH = """
import os
from PySide6.QtWidgets import QApplication
from extractor_app.widgets.main_window import MainWindow
from model_core.models import get_model

def wait():
    while not window.controller.is_settled or not window.controller.project.devices:
        application.processEvents()

application = QApplication([])
window = MainWindow(get_model("level1"))
window.files.open_sample("table-e4.1")
wait()
window.controller.change_setup("edit", lambda setup: setup.with_value("VTO", 0.777))
window.document.autosave_timer.timeout.emit()
wait()
os._exit(9)
"""


def test_every_import_edit_exclusion_and_fit_is_undone_and_redone(user):
    states = [user.project]
    for step in (
        lambda: user.sample("table-e4.1"),
        lambda: user.type(user.view.table.rows["VTO"].value, "0.5"),
        user.fit,
        lambda: user.add(*sample_files("nmos")),
        lambda: user.tick_item(user.view.device.tree, user.view.device.tree.rows[0]),
        lambda: user.type(user.view.device.fields["temperature"], "85"),
    ):
        step()
        assert user.project is not states[-1]
        states.append(user.project)
    for state in reversed(states[1:-1]):
        user.press(user.window.undo)
        assert user.project is state
    user.press(user.window.undo)
    assert user.window.welcome.isVisible()
    for state in states[1:]:
        user.keys("Ctrl+Y")
        assert user.project is state


def test_a_project_opens_whole_after_its_source_files_are_deleted(user, write, tmp_path):
    sources = [write(path.read_bytes(), path.name) for path in sample_files("nmos")]
    user.open(*sources)
    tree = user.view.device.tree
    tree.rows[0].setExpanded(True)
    user.tick_item(tree, tree.rows[0].child(0))
    user.fit()
    card, excluded = user.card, user.controller.device.excluded.tolist()
    assert any(excluded)
    user.page("history")
    user.save(tmp_path / "day")
    assert not user.window.isWindowModified()
    user.page("errors")
    user.keys("Ctrl+N")
    for source in sources:
        source.unlink()

    user.window.files.recent.aboutToShow.emit()
    user.pick(user.window.files.recent.actions()[0])
    assert user.window.windowTitle().startswith("day.fetfit")
    assert user.view.history.isVisible() and len(user.view.history.table.rows) == 1
    assert (user.card, user.controller.device.excluded.tolist()) == (card, excluded)


def test_unsaved_work_is_asked_about_and_a_failed_save_keeps_the_window(user, tmp_path):
    user.sample("table-e4.1")
    user.fit()
    project = user.project
    user.open(*sample_files("nmos"))
    user.answer(Button.Cancel)
    user.will_name(tmp_path / "absent" / "a.fetfit")
    user.window.close()
    user.answer(Button.Save)
    assert "cannot be written" in user.dismiss_error()
    assert user.window.isVisible() and user.project is project
    user.will_name(tmp_path / "a.fetfit")
    user.window.close()
    user.answer(Button.Save)
    assert not user.window.isVisible()
    assert read_project(tmp_path / "a.fetfit")[0].work.card.values == project.work.card.values


def test_work_done_while_files_are_read_is_asked_about(user):
    user.sample("table-e4.1")
    user.will_name(*sample_files("nmos"))
    user.press(user.window.files.open, wait=False)
    user.type(user.view.table.rows["VTO"].value, "0.5")
    user.answer(Button.Cancel)
    assert user.result.card.values["VTO"] == 0.5


def test_the_undo_key_works_from_the_field_that_was_just_typed_in(user):
    user.sample("table-e4.1")
    start, field = user.project, user.view.table.rows["VTO"].value
    user.click(field)
    user.type(field, "0.5")
    user.keys("Ctrl+Z")
    assert user.project is start


def test_a_damaged_project_leaves_the_open_one(user, write):
    user.sample("table-e4.1")
    project = user.project
    user.open(write(b"PK\x03\x04 cut short", "cut.fetfit"))
    assert "damaged" in user.dismiss_error()
    assert user.project is project


def test_work_is_recovered_after_a_crash(user, own_home):
    crash = subprocess.run([sys.executable, "-c", CRASH], cwd=Path(__file__).parents[1], timeout=120)
    assert crash.returncode == 9
    user.window.files.offer_recovery()
    user.answer(Button.Open)
    assert user.view.table.rows["VTO"].value.text() == "0.777"
    assert user.window.isWindowModified()
    user.window.close()
    user.answer(Button.Discard, wait=False)
    assert not list((own_home / "recovery").iterdir())


def test_an_unexpected_error_is_told_and_the_work_is_copied(user, qtbot, monkeypatch, own_home):
    user.sample("table-e4.1")
    user.fit()
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    catch_errors(user.window)
    QTimer.singleShot(0, lambda: 1 / 0)
    qtbot.waitUntil(lambda: bool(user.window.findChildren(QMessageBox)), timeout=PATIENCE)
    assert "your work is kept (ZeroDivisionError" in user.dismiss_error()
    user.wait()
    (copy,) = (own_home / "recovery").glob("*.fetfit")
    assert read_project(copy)[0].work.card.values == user.result.card.values
    # The copy of a window that is still open is not offered.
    user.window.files.offer_recovery()
    assert not any(box.isVisible() for box in user.window.findChildren(QMessageBox))


def test_the_next_window_has_the_same_layout_and_theme(user, qtbot, monkeypatch):
    user.sample("table-e4.1")
    user.pick(user.window.views.themes["dark"])
    user.view.moveSplitter(520, 1)
    user.page("recipe")
    columns = user.view.sizes()
    user.window.close()
    following = User(qtbot, monkeypatch)
    following.sample("table-e4.1")
    found = following.view.sizes(), following.view.recipe.isVisible(), is_dark()
    following.leave()
    assert found == (columns, True, True)

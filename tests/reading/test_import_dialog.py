"""The window opens clear files at once, and asks about the others."""

import json
import threading
from types import SimpleNamespace

import pytest
from PySide6.QtWidgets import QWidget

from extractor_app.state.jobs import Jobs
from extractor_app.widgets.importing import importer as importer_module
from extractor_app.widgets.importing.dialog import ImportDialog
from extractor_app.widgets.importing.importer import Importer
from tests.support.curves import FAMILY, GATES, assert_points, output, transfer

CLEAR = "Vgs,Vds,Id\n1,0.1,1e-6\n2,0.1,2e-5\n3,0.1,5e-5\n"
UNNAMED = "V1,V2,I3\n1,100,-1\n2,100,-20\n3,100,-50\n"
NO_VDS = "Vgs,Id\n1,1e-6\n2,2e-5\n3,5e-5\n"


@pytest.fixture
def bench(qtbot):
    window = QWidget()
    qtbot.addWidget(window)
    jobs = Jobs(window)
    importer, arrived, failures, unreadable = Importer(window, jobs), [], [], []
    importer.unreadable.connect(unreadable.extend)
    importer.failed.connect(failures.append)
    jobs.failed.connect(pytest.fail)

    def settle():
        """The dialog that is open once all reading has ended, if any."""
        qtbot.waitUntil(lambda: not jobs.running, timeout=20_000)
        return next((dialog for dialog in window.findChildren(ImportDialog) if dialog.isVisible()), None)

    def open_files(*paths, **keywords):
        importer.open_files(paths, arrived.extend, **keywords)
        return settle()

    def choose(dialog, column, row, text):
        box = dialog.table.choices[column][("role", "unit", "sign").index(row)]
        box.setCurrentText(text)
        box.activated.emit(box.currentIndex())
        settle()

    def enter(dialog, name, text):
        dialog.form.fields[name].selectAll()
        qtbot.keyClicks(dialog.form.fields[name], text)
        settle()

    def accept(dialog):
        dialog.import_button.click()
        return settle()

    yield SimpleNamespace(**locals())
    jobs.finish_all()


def answer_unnamed(bench, dialog):
    for column, role in enumerate(("Vgs", "Vds", "Id")):
        assert not dialog.import_button.isEnabled()
        bench.choose(dialog, column, "role", role)
    bench.choose(dialog, 1, "unit", "mV")
    bench.choose(dialog, 2, "unit", "µA")
    bench.choose(dialog, 2, "sign", "Reversed")


def test_a_clear_file_opens_without_a_question_and_a_bad_one_is_told(bench, write):
    assert bench.open_files(write(CLEAR), write("no numbers here", "notes.txt")) is None
    assert bench.arrived[0].points.id.tolist() == [1e-6, 2e-5, 5e-5]
    ((file, reason),) = bench.unreadable
    assert file.endswith("notes.txt") and reason.startswith("no table of numbers") and not bench.failures
    assert bench.open_files(file) is None and "notes.txt: no table of numbers" in bench.failures[0]


def test_pasted_cells_open(bench):
    bench.importer.open_text(CLEAR.replace(",", "\t"), bench.arrived.extend)
    assert bench.settle() is None
    assert bench.arrived[0].files == ("Pasted table 1",)


def test_answers_are_plotted_saved_and_remembered(bench, write, tmp_path, cli):
    path = write(UNNAMED)
    dialog = bench.open_files(path)
    assert dialog.table.item(5, 2).text() == "-20"
    assert "--" not in dialog.verdict.text()
    answer_unnamed(bench, dialog)
    assert dialog.preview.listDataItems()[0].yData.tolist() == [1e-6, 2e-5, 5e-5]
    dialog.save_answers(str(tmp_path / "answers.json"))
    assert bench.accept(dialog) is None
    assert bench.arrived[0].points.vds.tolist() == [0.1] * 3

    (saved,) = json.loads(cli("inspect", path, "--answers", tmp_path / "answers.json", "--json").out)[
        "devices"
    ]
    assert saved["ranges"]["id"] == [1e-6, 5e-5]
    assert bench.open_files(write(UNNAMED.replace("-50", "-60"), "next.csv")) is None
    assert bench.arrived[1].points.id[-1] == 6e-5
    assert "answers-remembered" in {notice.code for notice in bench.arrived[1].warnings}


def test_a_fixed_bias_is_offered_again_but_never_reused_unasked(bench, write):
    longer = write(f"{NO_VDS.rstrip()}\n{NO_VDS.split()[-1]}", "c.csv")
    dialog = bench.open_files(write(NO_VDS, "a.csv"), write(NO_VDS, "b.csv"), longer)
    assert dialog.form.origins["vds"].text() == "needed"
    bench.enter(dialog, "vds", "50m")
    dialog = bench.accept(dialog)
    assert (dialog.form.fields["vds"].text(), dialog.form.origins["vds"].text()) == (
        "0.05",
        "as in the last file like it",
    )
    bench.enter(dialog, "vds", "2")
    dialog.for_all.setChecked(True)
    bench.settle()
    assert bench.accept(dialog) is None
    assert bench.arrived[0].points.vds.tolist() == [0.05] * 3 + [2] * 7


def test_values_from_the_name_are_marked_and_can_be_overruled(bench, write):
    dialog = bench.open_files(write(NO_VDS, "w10u_l2u_Vds=0.1V.csv"), ask=True)
    assert [dialog.form.origins[name].text() for name in ("vds", "w")] == ["from the file name"] * 2
    bench.enter(dialog, "w", "wide")
    assert "is not a number" in dialog.verdict.text() and not dialog.import_button.isEnabled()
    bench.enter(dialog, "w", "5u")
    bench.accept(dialog)
    assert (bench.arrived[0].w, bench.arrived[0].l) == (5e-6, 2e-6)


def test_a_list_gives_one_bias_to_each_sweep(bench, write):
    dialog = bench.open_files(write(NO_VDS + NO_VDS.partition("\n")[2]))
    bench.enter(dialog, "vds", "0.1 2")
    bench.accept(dialog)
    assert bench.arrived[0].points.vds.tolist() == [0.1] * 3 + [2] * 3


def test_skipping_keeps_the_other_files_and_cancelling_opens_none(bench, write):
    paths = write(UNNAMED, "a.csv"), write(CLEAR, "b.csv")
    bench.open_files(*paths).reject()
    assert bench.settle() is None and not bench.arrived
    bench.open_files(*paths).skip_button.click()
    assert bench.settle() is None
    assert bench.arrived[0].files == (str(paths[1]),)


def test_reading_is_off_the_window_thread_and_can_be_stopped(bench, qtbot, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(importer_module, "read_bytes", lambda _: released.wait(20) and CLEAR.encode())
    bench.importer.open_files(["slow.csv"], bench.arrived.extend)
    qtbot.waitUntil(lambda: bench.jobs.shown[0].status == "slow.csv, 0%")
    bench.jobs.stop()
    released.set()
    assert bench.settle() is None and not bench.arrived


def origins(dialog):
    return [dialog.table.item(3, column).text() for column in range(dialog.table.columnCount())]


def test_a_folder_of_curves_without_headings_is_shown_as_guessed_and_becomes_one_device(
    bench, write, tmp_path
):
    for vgs in GATES:
        write(output(vgs, sign=-1), f"output_{vgs:g}V.csv")
    write(transfer(2, sign=-1), "transfer_2V.csv")
    write(b"\x89PNG", "photo.png")
    dialog = bench.open_files(tmp_path)
    assert origins(dialog) == ["a guess"] * 2 and len(dialog.preview.listDataItems()) == 3
    assert (dialog.form.fields["vgs"].placeholderText(), dialog.form.origins["vgs"].text()) == (
        "-2",
        "from the file name",
    )
    bench.enter(dialog, "w", "1000")
    dialog = bench.accept(dialog)
    assert dialog.table.choices[0][0].currentText() == "Vg"
    assert dialog.form.origins["w"].text() == "as in the last file like it"
    assert bench.accept(dialog) is None
    (device,) = bench.arrived
    assert (device.polarity, device.w, [c.swept for c in device.curves]) == ("p", 1e-3, ["vgs"] + ["vds"] * 3)
    assert bench.unreadable == [(str(tmp_path / "photo.png"), "it is a picture")]


def test_roles_from_another_file_are_marked_and_never_come_from_another_folder(bench, write, tmp_path):
    dialog = bench.open_files(write(output(3), "a.csv"))
    bench.choose(dialog, 0, "role", "Vds")
    bench.enter(dialog, "vgs", "3")
    assert origins(dialog) == ["you", "a guess"]
    bench.accept(dialog)
    dialog = bench.open_files(write(transfer(2), "b.csv"))
    assert origins(dialog)[0] == "the last file"
    dialog.reject()
    (tmp_path / "other").mkdir()
    dialog = bench.open_files(write(transfer(2), "other/b.csv"))
    assert origins(dialog) == ["", ""] and not dialog.import_button.isEnabled()


def test_a_list_gives_one_bias_to_each_file_like_it(bench, write):
    dialog = bench.open_files(
        *(write(f"Vds,Id\n{output(vgs)}", f"run{k}.csv") for k, vgs in enumerate(GATES, 1))
    )
    assert dialog.form.origins["vgs"].text() == "needed; the name has 1"
    dialog.for_all.setChecked(True)
    bench.enter(dialog, "vgs", "2 3 4")
    assert bench.accept(dialog) is None
    assert_points(*bench.arrived, FAMILY)


def test_the_lines_of_a_file_that_cannot_be_read_whole_can_be_chosen(bench, write):
    dialog = bench.open_files(write(f"{CLEAR}1,2,3,4\n4,0.1,9e-5\n"))
    assert dialog.pages.currentWidget() is dialog.text and "5  1,2,3,4" in dialog.text.toPlainText()
    assert dialog.verdict.text().startswith("Line 5")
    dialog.lines.last.setValue(4)
    bench.settle()
    assert bench.accept(dialog) is None
    assert bench.arrived[0].points.id.tolist() == [1e-6, 2e-5, 5e-5]


def test_a_folder_that_explains_itself_lists_its_odd_files_without_a_question(bench, write, tmp_path):
    first = write(CLEAR, "a.csv")
    write(NO_VDS, "b.csv")
    assert bench.open_files(tmp_path) is None and len(bench.arrived) == 1
    assert "no Vds column" in bench.unreadable[0][1]
    assert bench.open_files(tmp_path, already_open=[str(first)]).windowTitle() == "Import b.csv"

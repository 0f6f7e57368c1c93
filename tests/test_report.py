"""The report, read back as a browser or a PDF reader would."""

import shutil
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from extractor_app.widgets.plots.pdf import write_pdf
from model_core import InputError, card_text, fit, read_devices, sample_files
from model_core.fitting.result import FitResult
from model_core.report import page, write_report
from model_core.spice.check import check_in_ngspice
from tests.support.swept import sample

AWKWARD_NAME = '<script>alert(1)</script><img src="x"> & {{ 7*7 }}'


class Document(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.attributes = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, text):
        if text.strip():
            self.texts.append(text)

    def after(self, text, count):
        start = self.texts.index(text) + 1
        return self.texts[start : start + count]


@pytest.fixture(scope="module")
def result():
    return fit([replace(sample().with_excluded([900, 901]), name=AWKWARD_NAME)], "level3")


def test_the_report_holds_everything_and_needs_nothing_else(result, tmp_path):
    check = check_in_ngspice(result)
    write_report(result, tmp_path / "r.html", check)
    report, vto = Document(tmp_path / "r.html"), result.parameters["VTO"]
    assert report.after("VTO", 4) == [f"{vto.value:.6g}", f"± {vto.stderr:.2g}", "V", "fitted"]
    assert report.after(AWKWARD_NAME, 1) == [f"{100 * result.errors[0].on_error:.2f} %"]
    assert card_text(result) in report.texts and check.summary() in report.texts
    assert all(notice.message in report.texts for notice in result.warnings)
    assert "simulated_nmos_idvg.csv" in report.text and "points excluded by the user: 2" in report.texts
    assert {"Output", "gm/Id", "Error map", "ngspice", "Subthreshold slope"} <= set(report.texts)
    assert report.tags.count("svg") == 4 + 9
    assert not {"script", "img", "link", "iframe"} & set(report.tags)
    assert all(value.startswith("#") for name, value in report.attributes if name in ("href", "src"))


def test_the_report_opens_with_the_verdict_the_worst_device_and_its_plots(result, tmp_path):
    devices = (replace(sample(), name="good"), replace(sample(), name="bad", l=2e-6))
    scored = FitResult(result.setup, devices, {})
    write_report(scored, tmp_path / "r.html")
    texts = Document(tmp_path / "r.html").texts
    first_page = texts[: texts.index("Errors")]
    assert {"Poor", "The worst device: bad", "Output", "Log transfer"} <= set(first_page)
    assert scored.verdict.summary in " ".join(first_page) and scored.verdict.next_step in " ".join(first_page)
    assert any(text.strip().startswith("the model does not describe bad") for text in first_page)


def test_the_errors_by_region_are_the_one_per_cent_of_noise_in_the_sample(result):
    (row,) = page.tables.region_errors(result).rows
    assert [float(cell.split()[0]) for cell in row[2:]] == pytest.approx([1, 1], abs=0.25)
    assert float(row[1].split()[0]) < 0.01


def test_of_many_devices_the_worst_are_plotted_and_the_report_says_so(result, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_PLOTTED_DEVICES", 1)
    devices = (replace(sample(), name="good"), replace(sample(), name="bad", l=2e-6))
    write_report(FitResult(result.setup, devices, {}), tmp_path / "r.html")
    report = Document(tmp_path / "r.html")
    assert "Of the 2 devices, the 1 with the largest" in report.text and "not run in ngspice" in report.text
    assert "good" not in report.texts[report.texts.index("All the data") : -1]
    assert "Vth against L" in report.texts


@pytest.mark.parametrize("write_as", [write_report, write_pdf])
def test_a_report_neither_replaces_a_data_file_nor_fails_obscurely(write_as, qapp, tmp_path):
    source = shutil.copy(sample_files("table-e4.1")[0], tmp_path)
    small = fit(read_devices([source]), "level1")
    with pytest.raises(InputError, match="one of the data files"):
        write_as(small, source)
    with pytest.raises(InputError, match="folder does not exist"):
        write_as(small, tmp_path / "nowhere" / "r")
    assert len(read_devices([source])[0].points) == 5


def test_the_pdf_has_pages_of_text_and_every_plot(result, qapp, tmp_path):
    write_pdf(result, tmp_path / "r.pdf")
    content = (tmp_path / "r.pdf").read_bytes()
    assert content.startswith(b"%PDF") and content.rstrip().endswith(b"%%EOF")
    assert content.count(b"/Subtype /Image") == 4 + 9
    assert content.count(b"/Type /Page\n") >= 4 and b"/FontDescriptor" in content

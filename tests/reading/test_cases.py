"""Small simulated files, each of a kind that laboratories write, through the command line."""

import json
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "data" / "cases" / "files"
CURVE_FILES = "output-3V.csv output-4V.csv output-5V.csv"


@pytest.fixture
def inspect(cli, monkeypatch):
    def run(folder, arguments):
        monkeypatch.chdir(CASES / folder)
        return cli("inspect", *arguments.split(), "--json")

    return run


@pytest.mark.parametrize(
    ("folder", "arguments", "expected"),
    [
        (
            "pmos-source-at-rail",
            "pmos.csv --vds -5 --vs 5",
            {"polarity": "p", "vgs": [-5, -0.4], "vds": [-5, -5]},
        ),
        ("temperature-in-name", "nmos_4p2K.csv", {"temperature": -268.95}),
        ("tracer-temperature", "warm.dat", {"temperature": 75, "points": 15, "curves": 3}),
        (
            "one-file-per-curve",
            f"{CURVE_FILES} --steps vgs=6,7,8",
            {"points": 33, "curves": 3, "vgs": [6, 8]},
        ),
        ("one-file-per-curve", ".", {"points": 33, "curves": 3, "vgs": [3, 5]}),
        ("clarius-mode-row", "transfer.xlsx", {"points": 22, "vds": [0.1, 0.2]}),
        ("footer-settings", "output.txt", {"points": 9, "vgs": [2, 2], "w": 50e-6, "l": 10e-6}),
        (
            "comment-taken-as-header",
            "out.dat --column vds=1 --steps vgs=4,8,12",
            {"points": 33, "curves": 3, "vgs": [4, 12], "id": [0, 6.6e-5]},
        ),
        (
            "header-other-separator",
            "iv.txt --column vgs=1 --column id=3 --vds 0.05",
            {"points": 15, "vgs": [2.5, 9.5], "temperature": 20},
        ),
        (
            "row-vectors",
            "Vg.txt Id.txt --vds 5",
            {"points": 13, "vgs": [0.3, 1.5], "id": [1.044e-9, 5.25e-5]},
        ),
        (
            "binary-raw-and-mat",
            "idvg.raw",
            {"points": 13, "vds": [0.1, 0.1], "id": [9.293617e-10, 9.509481e-6]},
        ),
        (
            "binary-raw-and-mat",
            "idvg.mat",
            {"points": 13, "vds": [0.1, 0.1], "id": [9.293617e-10, 9.509481e-6]},
        ),
        (
            "tcad-formats",
            "idvg_des.plt",
            {"points": 13, "vds": [0.1, 0.1], "id": [9.293617e-10, 9.509481e-6]},
        ),
        (
            "column-name-without-unit",
            "iv.txt --column id=i_smu2 --column vgs=voltage --vds 0.1",
            {"points": 13, "id": [9.294e-10, 9.509e-6]},
        ),
        ("stray-cell", "iv.xlsx", {"points": 4, "vgs": [1, 4]}),
        ("droop-called-self-heating", "family.csv", {"points": 164, "counted_points": 164}),
    ],
)
def test_each_case_reads_right(inspect, folder, arguments, expected):
    (device,) = json.loads(inspect(folder, arguments).out)["devices"]
    for key, value in expected.items():
        assert (device | device["ranges"])[key] == (
            value if key == "polarity" else pytest.approx(value, rel=1e-6)
        ), key


@pytest.mark.parametrize(
    ("folder", "arguments", "advice"),
    [
        ("pmos-source-at-rail", "pmos.csv --vds -5", "--vs"),
        ("temperature-in-name", "nmos_20K.csv", "--temp -253.15"),
        ("row-vectors", "Id.txt --vds 5", "give it with its partners"),
        ("one-file-per-curve", f"{CURVE_FILES} --steps vgs=3,4", "hold 3 sweep(s) in all"),
    ],
)
def test_what_is_open_is_asked(inspect, folder, arguments, advice):
    run = inspect(folder, arguments)
    assert run.status == 2 and advice in run.err


@pytest.mark.parametrize("arguments", ["85K/1.csv 295K/1.csv", "."])
def test_folders_give_the_temperatures(inspect, arguments):
    devices = json.loads(inspect("temperature-in-folder", arguments).out)["devices"]
    assert [(d["temperature"], d["origins"]["temperature"]) for d in devices] == [
        (-188.15, "folder name"),
        (21.85, "folder name"),
    ]

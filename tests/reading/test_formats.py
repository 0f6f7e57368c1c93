"""The traps of each format, the files that must not be guessed at, and the limits."""

import json

import numpy as np
import pytest

from model_core import InputError, read_devices
from model_core.errors import Stopped
from model_core.models import get_model
from model_core.project.state import Project
from model_core.project.storage import write_project
from model_core.readers import block
from model_core.readers.formats import sparse_sheets
from model_core.readers.options import ReadOptions
from model_core.reading import parts_in
from tests.support import layouts
from tests.support.ngspice import run_deck

ROWS = "1,1u\n2,4u\n3,9u\n"
CIRCUIT = ["vd d 0 0", "vg g 0 0", "m1 d g 0 0 n w=1u l=1u", ".model n nmos vto=1 kp=2e-4", ".control"]


def codes(device):
    return {notice.code for notice in device.warnings}


def assert_square_law(device):
    points = device.points
    channel = np.minimum(points.vds, points.vgs - 1)
    np.testing.assert_allclose(
        points.id, 2e-4 * (points.vgs - 1 - channel / 2) * channel, rtol=1e-5, atol=1e-10
    )
    assert [(curve.vgs[0], len(curve)) for curve in device.curves] == [(2, 41), (3, 41), (4, 41)]


@pytest.mark.parametrize("vectors", ["v(g) v(d) i(vd)", "v(d) v(g) vg#branch v(d)*2 v(d)*3 vd#branch"])
def test_ngspice_print_with_its_pages_and_further_tables(write, vectors):
    text = run_deck([*CIRCUIT, "dc vd 0 4 0.1 vg 2 4 1", f"print {vectors}", "quit", ".endc"])
    assert_square_law(*read_devices(write(text)))


@pytest.mark.parametrize(
    ("switches", "vectors", "answers"),
    [
        (["wr_vecnames"], "v(g) v(d) i(vd)", {}),
        (["wr_vecnames", "wr_singlescale"], "v(g) i(vd)", {"columns": {"vds": "v-sweep"}}),
        ([], "i(vd)", {"columns": {"vds": 1, "id": 2}, "steps": {"vgs": [2, 3, 4]}}),
    ],
)
def test_ngspice_wrdata(tmp_path, switches, vectors, answers):
    path = tmp_path / "out.csv"
    run_deck(
        [
            *CIRCUIT,
            *(f"set {s}" for s in switches),
            "dc vd 0 4 0.1 vg 2 4 1",
            f"wrdata {path} {vectors}",
            "quit",
            ".endc",
        ]
    )
    (device,) = read_devices(path, **answers)
    assert_square_law(device)
    assert "sign-changed" in codes(device)


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        ("Vds,Id(1),Id(2)\n1,1u,2u\n2,4u,8u\n3,9u,18u", {"steps": {"vgs": [2, 3]}}),
        ("Vgs=2V,,Vgs=3V,\nX,Y,X,Y\n1,1u,1,2u\n2,4u,2,8u\n3,9u,3,18u", {"columns": {"vds": "X", "id": "Y"}}),
        (
            "/M0/D (vgs=2) X,/M0/D (vgs=2) Y,/M0/D (vgs=3) X,/M0/D (vgs=3) Y\n"
            "1,1u,1,2u\n2,4u,2,8u\n3,9u,3,18u",
            {"columns": {"vds": "X"}},
        ),
        ("Vgs=2V,Vgs=3V,\n,Id,Vds\n-,-,-\n1u,2u,1\n4u,8u,2\n9u,18u,3", {}),
        ("V,V,uA\nVgs,Vds,Id\n2,1,1\n2,2,4\n2,3,9\n3,1,2\n3,2,8\n3,3,18", {}),
        ("Gate Voltage  Vds / V  Id / uA\n2 1 1\n2 2 4\n2 3 9\n3 1 2\n3 2 8\n3 3 18", {}),
        (f"Vgs=2\nVds,Id\n{ROWS}\nVds,gm\n{ROWS}\nVgs=3\nVds,Id\n1,2u\n2,8u\n3,18u", {}),
        ("Vgs=2,Vgs=3,x\n1u,2u,1\n4u,8u,2\n9u,18u,3", {"columns": {"vds": "x"}}),
        (
            "v2\tId(M1)\nStep Information: V1=2 (Run: 1/2)\n1\t1u\n2\t4u\n3\t9u\n"
            "Step Information: V1=3 (Run: 2/2)\n1\t2u\n2\t8u\n3\t18u",
            {"columns": {"vds": "v2", "vgs": "V1"}},
        ),
        ("Vgs = 2\nVds,Id\nV,uA\n1,1\n2,4\n3,9\nVgs = 3\nVds,Id\nV,nA\n1,2000\n2,8000\n3,18000", {}),
        ("Vgs 2 V\nVds,Id\n,uA\n1,1\n2,4\n3,9\nVgs 3 V\n1,2\n2,8\n3,18", {}),
        ("Vgs Vds Id\n(V) (mV) (uA)\n2 1000 1\n2 2000 4\n2 3000 9\n3 1000 2\n3 2000 8\n3 3000 18", {}),
        ("# Vgs Vds Id\n# V V uA\n2 1 1\n2 2 4\n2 3 9\n3 1 2\n3 2 8\n3 3 18", {}),
        (
            "a,b,c\nV,V,uA\n2,1,1\n2,2,4\n2,3,9\n3,1,2\n3,2,8\n3,3,18",
            {"columns": {"vgs": 1, "vds": 2, "id": 3}},
        ),
        (
            "2,0 1,0 1,0\n2,0 2,0 4,0\n2,0 3,0 9,0\n3,0 1,0 2,0\n3,0 2,0 8,0\n3,0 3,0 18,0",
            {"columns": {"vgs": 1, "vds": 2, "id": 3}, "units": {"id": "uA"}},
        ),
        ("Vgs,Vds,Id,Note\n2,1,1u\n2,2,4u,warm\n2,3,9u\n3,1,2u\n3,2,8u\n3,3,18u", {}),
    ],
    ids=lambda value: str(value)[:20].encode("unicode_escape").decode(),
)
def test_two_curves_in_unusual_tables(write, text, answers):
    (device,) = read_devices(write(text), **answers)
    assert (device.points.vgs.tolist(), device.points.vds.tolist()) == ([2] * 3 + [3] * 3, [1, 2, 3] * 2)
    assert device.points.id == pytest.approx(np.array([1, 4, 9, 2, 8, 18]) * 1e-6, rel=1e-12)


@pytest.mark.parametrize("padding", [",,,", ""])
def test_tables_of_different_lengths_side_by_side(write, padding):
    text = f"Vds=100mV,,,Vgs=3V,\nVgs,Id,,Vds,Id\n1,1u,,1,5u\n2,2u,,2,6u\n3,3u,,3,7u\n4,4u{padding}\n"
    (device,) = read_devices(write(text))
    assert device.points.vgs.tolist() == [1, 2, 3, 4, 3, 3, 3]
    assert device.points.vds.tolist() == [0.1] * 4 + [1, 2, 3]
    assert "rows-left-out" not in codes(device)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Vgs,Vds,Id,Ig\n1,1,1u,1p\n2,4u,1p\n3,1,9u,1p\n4,1,9u,1p", "line 3: 3 value"),
        ("Vgs,Vds,Id,Ig\n1,1u,1p\n2,1,4u,1p\n3,1,9u,1p", "line 2: 3 value"),
        ("Vgs Id Vds Id\n1 1u 1 1u\n2 2u 2 2u\n3 3u\n4 4u", "line 4: 2 value"),
        (f"Vds,Id\n{ROWS}# Vgs = 3\n{ROWS}", "line 5: vgs is given 1 time.*not once above each"),
        (f"Max Vgs = 20\nVds,Id\n{ROWS}", "no Vgs column"),
        ("Vgs = 2\nVds,Id\nV,mA/mm\n1,1\n2,4\n3,9", "for a unit of width.*--w"),
        ("Vgs = 2\nVds,Id\nV,mA/cm2\n1,1\n2,4\n3,9", "unknown unit 'mA/cm2'"),
        ("Vgs Vds Time Id\nV V uA\n1 1 1 1\n2 1 2 2\n3 1 3 3", "3 unit.* for 4 columns"),
        ("Vgs,Vds,Id\n1,1,1u\n2x,1,4u\n3,1,9u", "line 3: '2x'"),
        (
            "Vgs,Vds,absId,IDLIN,-Id,Sqrt(Id),I_DS Error (A),IdrainPerWg\n1,1,1,1,1,1,1,1",
            "no drain current column",
        ),
        ("vd,vg,id\n0.85,0,-9u\n0.85,0.3,-4u\n0.85,0.6,-1u\n0.85,0.9,-1n", "--vs"),
        ("vd,vg,id\n0.85,0,9u\n0.85,0.3,4u\n0.85,0.6,1u\n0.85,0.9,1n", "--vs"),
        ("vd,vg,id\n0,0,-9u\n0.3,0,-8u\n0.6,0,-5u\n0.9,0,0", "--vs"),
        ("Vgs=2\nAll currents in mA\nVds,Id\n1,1\n2,4\n3,9", "says 'in mA'.*--unit id="),
        (f"Vgs=2\nVds,Id\n{ROWS}# Vgs=3,5\n{ROWS}", "line 6: the bias in .* is not one number"),
        (f"Vdd - Vgs = 0.2\n-Vgs = 2\nVds,Id\n{ROWS}", "no Vgs column"),
        ("Vgs;Vds;Id (uA)\n1;1;950\n2;1;1,200\n3;1;2,400", "line 3: .*thousands or decimals"),
        ("Run no Vgs Vds Id T\n1 1 1 1u 27\n2 2 1 2u 27\n3 3 1 3u 27", "5 value.* 6 columns"),
        ("V1,V2,I3\n1,1,1u\n2,1,4u\n3,1,9u", "the columns are 'V1', 'V2', 'I3'"),
    ],
    ids=lambda value: value[:20].encode("unicode_escape").decode(),
)
def test_what_could_be_misread_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_devices(write(text))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (f"Vgs = 2\nVds,Id\n{ROWS}\nSecond device\n{ROWS}", "line 7: 'Second device'"),
        (f"Vgs = 2\nVds,Id\n{ROWS}#4,16u\n", "1 row(s) of numbers in comments"),
        (f"{ROWS}Vgs = 2\nVds,Id\n{ROWS}", "3 row(s) of numbers in comments or above the header"),
        (f"Vgs = 2\nVds,Id\n{ROWS}Vds,gm\n{ROWS}", "a table without a drain current, on line 7"),
        ("Vgs,Vds,Id,\n0,1,1,1u\n1,2,1,2u\n2,3,1,3u", "to the right of the last heading"),
        (f"Vgs = 2\nVds,Id,0,0\n{ROWS}", "2 number(s) in the header"),
        (f"Vgs = 2\nVds,Id\n{ROWS}nan,nan\n4,#DIV/0!\n", "2 row(s) with an empty or overflowed value"),
        ("Vgs = 2\nVds,Id\n1,1e-06\n2,4e-06\n3,8e-06\n4,9.1", "ends in the middle of a number"),
        (f"Vgs = 2\nabout 0,0\n{ROWS}", "line 2, which may be a damaged first row"),
        ("Vgs,Vds,Id\n-1,1,1u\n-2,1,4u\n-3,1,9u", "Vds has the opposite sign"),
    ],
    ids=lambda value: value[:20].encode("unicode_escape").decode(),
)
def test_what_is_left_out_or_doubtful_is_told(write, text, told):
    (device,) = read_devices(write(text))
    assert any(told in notice.message for notice in device.warnings)


def test_a_source_voltage_from_the_user(cli, write):
    path = write("vd,vg,id\n0.85,0,-9u\n0.85,0.3,-4u\n0.85,0.6,-1u\n0.85,0.9,-1n")
    (device,) = json.loads(cli("inspect", path, "--vs", "0.9", "--json").out)["devices"]
    assert (device["polarity"], device["ranges"]["vgs"], device["ranges"]["vds"]) == (
        "p",
        [-0.9, 0],
        [-0.05] * 2,
    )


@pytest.mark.parametrize("vds", [0.1, -0.1])
def test_pmos_magnitudes_take_a_fixed_vds_of_either_sign(write, vds):
    (device,) = read_devices(write(f"Vgs,Id\n{ROWS}"), vds=vds, polarity="p")
    assert (device.points.vgs[2], device.points.vds[2], device.points.id[2]) == (-3, -0.1, -9e-6)


def test_status_letters_flag_their_readings(write):
    cells = ["NAI+1.0E-06", "C 2.0E-06", "3.0E-06 X", "VAI+199.999E+99", "N+5.0E-06"]
    (device,) = read_devices(write("Vgs,Vds,Id\n" + "".join(f"{k},1,{c}\n" for k, c in enumerate(cells, 1))))
    assert device.points.id.tolist() == [1e-6, 2e-6, 3e-6, 5e-6]
    assert device.flags["compliance"].tolist() == [False, True, False, False]
    assert device.flags["instrument-status"].tolist() == [False, False, True, False]


def test_each_keithley_run_takes_its_own_settings(write):
    def run(name, vds):
        return [
            ["====="], [name], ["====="], ["Device Terminal", "Source", "Drain", "Gate"],
            ["Operation Mode", "Common", "Voltage Bias", "Voltage Sweep"], ["Start/Bias", "N/A", vds, 1],
            ["Formulas", "IDS = DRAINI*1E6"],
        ]  # fmt: skip

    data = [["IDS", "DrainI", "GateV", "GM"], [1, 1e-6, 1, "#REF"], [4, 4e-6, 2, 3e-6], [9, 9e-6, 3, 5e-6]]
    sheets = {"Run2": data, "Calc": [], "Settings": [*run("Run1", "0.1"), *run("Run2", 2)], "Run1": data}
    path = write(layouts.xlsx(sheets), "runs.xlsx")
    (device,) = read_devices(path)
    assert (device.points.vds.tolist(), device.points.id[2]) == ([0.1] * 3 + [2] * 3, 9e-6)
    assert "sheets-joined" in codes(device)
    assert read_devices(path, sheet="run1")[0].points.vds.tolist() == [0.1] * 3


def test_clarius_terminals_named_by_letters_go_by_the_names_of_their_voltages(write):
    settings = [
        ["Mode", "Sweeping"], ["Device Terminal", "A", "B"], ["Name", "GateV", "DrainV"],
        ["Operation Mode", "Voltage Linear Sweep", "Voltage Bias"], ["Start/Bias", 1, 0.2],
    ]  # fmt: skip
    data = [["DrainI", "GateV"], [1e-6, 1], [4e-6, 2], [9e-6, 3]]
    (device,) = read_devices(write(layouts.xlsx({"Run1": data, "Settings": settings}), "a.xlsx"))
    assert (device.points.vds.tolist(), device.points.vbs.any()) == ([0.2] * 3, False)


def long_text(separator, damage=None):
    rows = [[f"{1 + k // 5000}", f"{k % 5000 / 1000}", f"{k}e-9", "1e-12"] for k in range(30_000)]
    rows[20_000] = damage or rows[20_000]
    return "# W = 10u\n" + "\n".join(
        map(separator.join, [["Vgs", "Vds", "Id", "Ig"], *rows, ["Mean", *"111"]])
    )


@pytest.mark.parametrize("separator", [",", " "])
def test_a_long_table_is_read_as_strictly_as_a_short_one(write, separator):
    (device,) = read_devices(write(long_text(separator)))
    np.testing.assert_allclose(device.points.id, np.arange(30_000) * 1e-9, rtol=1e-14)
    assert device.w == 1e-5
    assert "from line 30003" in device.reading_notices[0].message
    for damage in (["5", "1e-9", "1e-12"], ["5", "0", "1", "1e-9", "1e-12"], ["5", "0", "oops", "0"]):
        with pytest.raises(InputError, match="line 20003"):
            read_devices(write(long_text(separator, damage)))


def test_a_long_table_with_time_stamps_keeps_a_setting_in_its_midst(write):
    rows = [f"2020-01-02 10:11:12,{k / 1e4},{k}e-9" for k in range(20_000)]
    for middle, gates in (([], [2]), (["# Vgs = 3,,"], [2, 3])):
        (device,) = read_devices(write("\n".join(["# Vgs = 2", "Time,Vds,Id", *rows, *middle, *rows, ""])))
        assert (np.unique(device.points.vgs).tolist(), len(device.points)) == (gates, 40_000)


@pytest.mark.parametrize("damage", [None, ["5", "0", "20u", "0"]])
def test_a_long_reading_reports_progress_and_can_be_stopped(damage):
    def stop(share):
        if share > 0.5:
            raise Stopped

    with pytest.raises(Stopped):
        parts_in("long.csv", long_text(",", damage).encode(), ReadOptions(), stop)


def test_files_past_a_limit_are_refused(write, monkeypatch):
    table = {"Data": [["Vgs", "Vds", "Id"], [1, 1, 1e-6], [2, 1, 2e-6], [3, 1, 3e-6]]}
    diagonal = layouts.xlsx({"Data": [*[[1]] * 11_000, [1] * 1900]})
    for content, message in (
        (("1," * 2500 + "\n") * 70, "2500 columns; the limit is 2000"),
        ("x" * 200_000, "longer than the limit"),
        (layouts.ods(table, repeat=10**9), "more rows than the limit"),
        (diagonal, "spans more than the limit"),
    ):
        with pytest.raises(InputError, match=message):
            read_devices(write(content))
    monkeypatch.setattr(sparse_sheets, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacked, it is larger"):
        read_devices(write(layouts.xlsx(table)))
    monkeypatch.setattr(block, "MAX_ROWS", 2)
    for text in (f"Vds,Id\n{ROWS}", long_text(",")):
        with pytest.raises(InputError, match="more rows than the limit"):
            read_devices(write(text))


def test_inspect_lists_capacitance_and_noise_beside_the_devices(cli, write):
    files = (
        write("Vgs,Vds,Id\n1,1,1u\n2,1,4u\n3,1,9u", "iv.csv"),
        write("V,Cj (pF)\n0,3\n1,2\n2,1.5", "cv.csv"),
        write(
            "# Vgs = 1 V, Vds = 3 V\nFrequency (Hz),Sid (A^2/Hz)\n1,1e-18\n10,1e-19\n100,1e-20", "noise.csv"
        ),
    )
    report = json.loads(cli("inspect", *files, "--area", "1e-9", "--json").out)
    junction, noise = report["small_signal"]
    assert (len(report["devices"]), junction["kind"], junction["area"]) == (1, "junction", 1e-9)
    assert (noise["kind"], noise["vds"], noise["ranges"]["frequency"]) == ("noise", 3, [1, 100])
    assert "1.5 pF to 3 pF" in cli("inspect", *files, "--area", "1e-9").out


def test_flags_overrule_saved_answers(cli, write):
    answers = write(
        json.dumps({"fetfit_answers": 1, "columns": {"vds": 1, "id": 2}, "vgs": 1, "w": 1e-5}), "a.json"
    )
    data = write("1,-1\n2,-4\n3,-9\n1,-2\n2,-8\n3,-18\n")
    flags = ["--steps", "vgs=2,3", "--unit", "id=mA", "--negate", "id", "--w", "2u", "--json"]
    (device,) = json.loads(cli("inspect", data, "--answers", answers, *flags).out)["devices"]
    assert (device["w"], device["ranges"]["vgs"], device["ranges"]["id"]) == (2e-6, [2, 3], [1e-3, 18e-3])
    refused = cli("inspect", data, "--answers", data)
    assert refused.status == 2 and "not a file of import answers" in refused.err


def test_inspect_lists_every_device_of_a_project(cli, write, tmp_path):
    files = (
        write("Vgs,Vds,Id\n1,1,1u\n2,1,4u\n3,1,9u"),
        write("Vgs,Vds,Id\n-1,-1,-1u\n-2,-1,-4u\n-3,-1,-9u", "p.csv"),
    )
    path = tmp_path / "both.fetfit"
    write_project(Project(get_model("level1"), tuple(read_devices(files))), path)
    assert json.loads(cli("inspect", path, "--json").out) == json.loads(cli("inspect", *files, "--json").out)
    assert "already read" in cli("inspect", path, "--w", "1u").err


def test_a_summary_row_labelled_in_its_last_cell_is_no_reading(write):
    rows = "".join(f"{vgs},1,{vgs**2}e-4,\n" for vgs in range(1, 6))
    (device,) = read_devices(write(f"Vgs,Vds,Id,Note\n{rows}3,1,1.1e-3,Mean\n"))
    assert len(device.points) == 5
    assert "1 summary row" in " ".join(notice.message for notice in device.warnings)

"""The files of simulators, MATLAB and LabVIEW, and workbooks with far cells. All are simulated here."""

import io

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from model_core import InputError, read_devices
from model_core.readers.formats import sparse_sheets
from tests.reading.test_formats import CIRCUIT, assert_square_law
from tests.support import layouts
from tests.support.curves import DRAINS, FAMILY, GATES, assert_points, codes, current, lines
from tests.support.ngspice import run_deck

MATRIX = np.array([[current(g, d) for g in GATES] for d in DRAINS])


def ltspice_raw(flags="real forward stepped"):
    head = (
        f"Title: * simulated\nPlotname: DC transfer characteristic\nFlags: {flags}\nNo. Variables: 4\n"
        "No. Points: 33\nCommand: LTspice\nVariables:\n\t0\tvds\tvoltage\n\t1\tV(g)\tvoltage\n"
        "\t2\tId(M1)\tdevice_current\n\t3\tI(Vds)\tdevice_current\nBinary:\n"
    )
    kinds = ["<f8", *["<f8" if "double" in flags else "<f4"] * 3]
    table = np.array([(d, g, i, -i) for g, d, i in FAMILY], dtype=",".join(kinds))
    parts = [table[name] for name in table.dtype.names] if "fastaccess" in flags else [table]
    return head.encode("utf-16-le") + b"".join(part.tobytes() for part in parts)


def matlab(variables, **options):
    stream = io.BytesIO()
    savemat(stream, variables, **options)
    return stream.getvalue()


def sentaurus(end="}\n"):
    names = '"time" "ngate OuterVoltage" "nsource OuterVoltage"\n "ndrain OuterVoltage" "ndrain TotalCurrent"'
    data = "".join(f"  {k}\n {g + 1} 1 {d + 1}\n {i}\n" for k, (g, d, i) in enumerate(FAMILY))
    head = f"DF-ISE text\n\nInfo {{\n type = xyplot\n datasets = [ {names} ]\n}}\n"
    return f"{head}\nData {{\n{data}{end}".encode()


def labview(separator="\t", rows_in_a_segment=33):
    def segment(rows):
        head = [
            ["Channels", "3"],
            ["Y_Unit_Label", "Volts", "Volts", "mA"],
            ["X0", 0, 0, 0],
            ["***End_of_Header***"],
        ]
        return [
            *head,
            ["X_Value", "Vg", "Vd", "Id", "Comment"],
            *(["", g, d, 1e3 * i] for g, d, i in rows),
            [""],
        ]

    top = [
        ["LabVIEW Measurement", ""],
        ["Writer_Version", 2],
        ["Description", "W = 10 um"],
        ["***End_of_Header***"],
    ]
    segments = (segment(FAMILY[k : k + rows_in_a_segment]) for k in range(0, 33, rows_in_a_segment))
    text = lines([*top, *(row for rows in segments for row in rows)], separator)
    return (text.replace(".", ",") if separator == "\t" else text).encode()


@pytest.mark.parametrize("kind", ["binary", "ascii"])
def test_ngspice_raw_files_with_two_analyses(tmp_path, kind):
    path = tmp_path / "out.raw"
    analyses = ["op", f"write {path}", "set appendwrite", "dc vd 0 4 0.1 vg 2 4 1", f"write {path}"]
    run_deck([*CIRCUIT, f"set filetype={kind}", *analyses, "quit", ".endc"])
    assert_square_law(*read_devices(path))


FILES = {
    "ltspice": ltspice_raw(),
    "ltspice, double": ltspice_raw("real forward double"),
    "ltspice, fast access": ltspice_raw("real forward fastaccess"),
    "matlab, vectors": matlab(dict(zip(("Vgs", "Vds", "Ids"), np.array(FAMILY).T, strict=True))),
    "matlab, matrix": matlab({"Vg": GATES, "Vd": DRAINS, "Id": MATRIX, "note": "x"}, do_compression=True),
    "matlab, structure": matlab({"run": {"v_gs": GATES, "v_ds": DRAINS, "i_d": MATRIX.T}}),
    "matlab, three axes": matlab(
        {
            "v_gs": np.tile(np.array(GATES)[:, None, None], (1, 1, 11)),
            "v_ds": DRAINS,
            "i_d": MATRIX.T[:, None, :],
        }
    ),
    "sentaurus": sentaurus(),
    "labview": labview(),
    "labview, a segment to a point": labview(",", 1),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_points(write, name):
    assert_points(*read_devices(write(FILES[name])), FAMILY)


@pytest.mark.parametrize("name", FILES)
def test_a_cut_copy_gives_a_message_or_readings_of_the_original(write, name):
    for length in np.random.default_rng(0).integers(1, len(FILES[name]), size=25):
        try:
            (device,) = read_devices(write(FILES[name][:length]))
        except InputError as error:
            assert "data.csv" in str(error)
        else:
            points = zip(device.points.vgs, device.points.vds, strict=True)
            assert device.points.id == pytest.approx([current(*bias) for bias in points], rel=1e-6), length
            assert len(device.points) == 33 or "incomplete-file" in codes(device) or "labview" in name


def test_matlab_variables_of_unknown_names_can_be_assigned(write):
    path = write(matlab({"table": np.array(FAMILY), "W": 1e-5, "other": [1, 2]}))
    (device,) = read_devices(path, columns={"vgs": 1, "vds": 2, "id": 3})
    assert_points(device, FAMILY)
    assert device.w == 1e-5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
        (matlab({"Vg": GATES, "Vd": GATES, "Id": MATRIX[:3]}), "square matrix"),
        (b"v ATLAS\np 3 2 3 20\nd 0.0 0.1 1e-9\nd 1.0 0.1 1e-6\n", "Silvaco.*TonyPlot.*CSV"),
        (sentaurus("1\n}"), "do not fill rows of 5"),
        (ltspice_raw("complex"), "no sweep of real values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_says_what_to_do(write, content, message):
    with pytest.raises(InputError, match=message):
        read_devices(write(content))


def test_far_cells_take_no_room(write, monkeypatch):
    monkeypatch.setattr(sparse_sheets, "MAX_CELLS", 10_000)
    rows = [["Vgs", "Vds", "Id"], *map(list, FAMILY)]
    book, stream = openpyxl.load_workbook(io.BytesIO(layouts.xlsx({"Data": rows}))), io.BytesIO()
    book["Data"]["XFD1048576"] = "x"
    book.save(stream)
    assert_points(*read_devices(write(stream.getvalue())), FAMILY)
    assert_points(*read_devices(write(layouts.ods({"Data": [*rows, 10**6, ["x"]]}))), FAMILY)


@pytest.mark.parametrize("name", [name for name in FILES if "matlab" in name])
def test_a_damaged_matlab_file_gives_a_message_or_finite_numbers(write, name):
    rng = np.random.default_rng(1)
    for _ in range(60):
        content = bytearray(FILES[name])
        content[128 + int((len(content) - 128) * rng.random() ** 2)] = rng.integers(256)
        try:
            devices = read_devices(write(bytes(content)))
        except InputError as error:
            assert "data.csv" in str(error)
        else:
            assert all(np.isfinite(device.points.id).all() for device in devices)

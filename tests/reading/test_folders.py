"""Folders, and what the names of files that are read together say."""

import json

import pytest

from model_core import InputError, read_data, read_devices
from model_core.readers.files import folders
from model_core.readers.files.names import facts_of_name
from model_core.readers.options import read_answers, write_answers
from tests.support import layouts
from tests.support.curves import DRAINS, FAMILY, GATES, assert_points, codes, current, lines, output, transfer

WHOLE = "Vgs,Vds,Id\n" + lines(FAMILY)


@pytest.fixture
def folder(tmp_path):
    def make(files):
        for name, content in files.items():
            path = tmp_path / "lab" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "lab"

    return make


def test_an_unreadable_file_is_listed_with_its_reason_and_stops_nothing(folder, cli):
    bad = {"notes.txt": "just words", "b/cut.csv": WHOLE.replace("3,2,", "3,x,"), "few_85C.csv": WHOLE[:17]}
    path = folder({"a/deep/iv.csv": WHOLE, "plot.png": b"\x89PNG", ".hidden/iv.csv": WHOLE, **bad})
    report = json.loads(cli("inspect", path, "--json").out)
    assert [device["points"] for device in report["devices"]] == [33]
    reasons = {entry["file"].removeprefix(f"{path}/"): entry["reason"] for entry in report["skipped"]}
    assert reasons.keys() == {*bad, "plot.png"}
    assert reasons["b/cut.csv"].startswith("line 17: 'x'") and "too few points" in reasons["few_85C.csv"]
    (device,) = read_devices(path)
    assert sum(notice.code == "file-skipped" for notice in device.warnings) == 3
    with pytest.raises(InputError, match="line 17"):
        read_devices([path, path / "b" / "cut.csv"])


def test_a_folder_without_a_readable_file_gives_each_cause_once(folder):
    with pytest.raises(InputError, match=r"a\.csv and 1 more: no Vgs column.* \| .*c\.txt: no table"):
        read_devices(folder({"a.csv": "Vds,Id\n" + output(2), "b.csv": "Vds,Id\n" + output(3), "c.txt": "x"}))


def test_links_are_not_followed_and_a_folder_has_a_limit(folder, monkeypatch):
    path = folder({"iv.csv": WHOLE})
    (path / "loop").symlink_to(path)
    assert len(read_devices(path)[0].points) == 33
    monkeypatch.setattr(folders, "MAX_FILES", 1)
    with pytest.raises(InputError, match="more than the limit of 1 files"):
        read_devices(path)


def test_a_fit_of_a_folder_may_write_into_it_again_but_not_over_its_data(folder, cli):
    path = folder({"iv.csv": WHOLE})
    outputs = ("--card", path / "n.lib", "--report", path / "r.html", "--save", path / "p.fetfit")
    for _ in range(2):
        assert cli("fit", path, "--model", "level1", *outputs).status == 0
    assert "27 °C is assumed" in (path / "n.lib").read_text().replace("27 C", "27 °C")
    assert cli("fit", path, "--model", "level1", "--card", path / "iv.csv").status == 2
    assert (path / "iv.csv").read_text() == WHOLE


@pytest.mark.parametrize("header", ["", "Vds,Id\n", "Voltage (V),Current (A)\n"])
@pytest.mark.parametrize(
    "name",
    [
        "output-{}V.csv", "vg_{}p000.txt", "Vgs{}.csv", "Vg = {} V.txt", "dev1_IdVd_Vg-{}V.txt",
        "Vg={}V/iv.csv", "Kennlinie_ID_von_UDS_bei_UGS_von_{}.000V.csv", "IdVd {}000mV.dat",
    ],
)  # fmt: skip
@pytest.mark.parametrize("sign", [1, -1])
def test_a_file_to_a_curve_takes_its_gate_voltage_from_the_name(folder, name, header, sign):
    files = {name.format(int(vgs)): header + output(vgs, sign=sign) for vgs in GATES}
    (device,) = read_devices(folder(files))
    assert_points(device, [(sign * g, sign * d, sign * i) for g, d, i in FAMILY])
    assert "bias-from-name" in codes(device)


def test_a_hyphen_is_a_minus_where_the_current_falls_with_the_number(folder):
    (device,) = read_devices(folder({f"output-{5 - vgs:g}V.csv": output(vgs) for vgs in GATES}))
    assert_points(device, [(g - 5, d, i) for g, d, i in FAMILY])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", ["transfer-2V.csv", "transfer_2V.csv", "Id_Vg_2V.csv", "IdVg_Vd2V.csv"])
def test_a_transfer_curve_takes_its_drain_voltage_from_the_name(write, name, sign):
    (device,) = read_devices(write(transfer(2, sign=sign), name))
    assert_points(device, [(sign * g, sign * 2, sign * current(g, 2)) for g in DRAINS])


@pytest.mark.parametrize(
    ("name", "text", "answers", "message"),
    [
        # A rating is no bias, and a program's output need not be an output curve.
        ("nmos_5V_transfer.csv", transfer(2), {}, "no Vds column.*the 5 in its name"),
        ("output_2V.csv", transfer(2), {}, "no drain current column"),
        ("transfer-2V.csv", transfer(2), {"columns": {"vds": 1, "id": 2}}, "no Vgs column"),
        ("iv.csv", lines((d, 1e4 * current(3, d)) for d in DRAINS), {"vgs": 3}, "no drain current column"),
        ("IdVd_Vg_2V_to_4V.csv", output(2) + output(4), {}, "no Vgs column"),
        ("output_2V-4V.csv", output(2) + output(4), {}, "no Vgs column"),
        ("iv.csv", "V,I\n" + output(3), {}, "no Vgs column and no Vds column"),
    ],
)
def test_a_name_or_a_shape_that_leaves_doubt_is_asked_about(write, name, text, answers, message):
    with pytest.raises(InputError, match=message):
        read_devices(write(text, name), **answers)


def test_steps_go_through_the_files_that_lack_the_bias_in_their_order(folder):
    files = {"run10.csv": output(4), "run9.csv": output(2) + output(3)}
    path = folder(
        {name: "Vds,Id\n" + text for name, text in files.items()} | {"t.csv": "Vgs,Id\n" + transfer(2)}
    )
    (device,) = read_devices(path, steps={"vgs": GATES}, vds=2)
    assert_points(device, FAMILY + [(g, 2, current(g, 2)) for g in DRAINS])


def test_steps_that_suit_each_file_hold_for_each(folder):
    text = "Vds,Id\n" + "".join(map(output, GATES))
    for device in read_devices(folder({"a_25C.csv": text, "a_85C.csv": text}), steps={"vgs": GATES}):
        assert_points(device, FAMILY)


def test_answers_for_single_files_are_saved_in_format_2_and_others_in_format_1(folder, tmp_path):
    path, saved = folder({"a.csv": output(3), "b.csv": transfer(2)}), tmp_path / "answers.json"
    write_answers({"w": 1e-5, "files": {"a.*": {"vgs": 3}, "b.*": {"vds": 2}}}, saved)
    (device,) = read_devices(path, **read_answers(saved))
    assert (device.w, [curve.swept for curve in device.curves]) == (1e-5, ["vgs", "vds"])
    assert json.loads(saved.read_text())["fetfit_answers"] == 2
    write_answers({"w": 1e-5}, saved)
    assert json.loads(saved.read_text())["fetfit_answers"] == 1


@pytest.mark.parametrize(
    ("path", "kelvin"),
    [
        ("nmos_4K.csv", 4), ("4.2K.csv", 4.2), ("iv_77k.csv", 77), ("T=20K.csv", 20), ("cryo_10K.csv", 10),
        ("85K/nmos/1.txt", 85), ("T_85C/1.txt", 358.15), ("ECE 105C/1.txt", None), ("load_100K.csv", None),
        ("Rd_4.7K.csv", None), ("iv_10k.csv", None), ("300K/iv_4K.csv", 4),
    ],
)  # fmt: skip
def test_temperatures_in_a_path(path, kelvin):
    facts = facts_of_name(f"/data/{path}")
    assert facts.values.get("temperature") == (kelvin and pytest.approx(kelvin - 273.15))
    assert not facts.kelvin_or_kilo


def test_an_assumed_temperature_is_told_until_it_is_given(write):
    (device,) = read_devices(write(WHOLE))
    assert "temperature-assumed" in codes(device)
    assert "temperature-assumed" not in codes(device.with_condition("temperature", 27))


def test_sizes_without_a_unit_part_the_devices_and_count_once_confirmed(folder):
    path = folder({f"W100/L{length}/iv.csv": WHOLE for length in (40, 60)})
    assert [(d.identity, d.l, "size-unconfirmed" in codes(d)) for d in read_devices(path)] == [
        ("L40", None, True),
        ("L60", None, True),
    ]
    assert [device.size for device in read_devices(path, units={"w": "um"})] == [(1e-4, 4e-5), (1e-4, 6e-5)]


@pytest.mark.parametrize(
    ("names", "identities"),
    [
        (("A/idvd.csv", "A/idvg.csv", "B/idvd.csv", "B/idvg.csv"), ["a", "b"]),
        (("x_old_idvd.csv", "x_old_idvg.csv", "x_new_idvd.csv", "x_new_idvg.csv"), ["new", "old"]),
        (("dev1_idvd.csv", "dev2_idvg.csv"), ["dev1", "dev2"]),
        (("monday/idvd.csv", "friday/idvg.csv"), [""]),
    ],
)
def test_files_that_repeat_a_sweep_are_different_devices(folder, names, identities):
    def table(name, gain):
        rows = FAMILY if "idvd" in name else [(g, 2, current(g, 2)) for g in DRAINS]
        return "Vgs,Vds,Id\n" + lines((g, d, gain * i) for g, d, i in rows)

    devices = read_devices(folder({name: table(name, 1 + k / 100) for k, name in enumerate(names)}))
    assert [device.identity for device in devices] == identities


def test_whole_families_at_other_steps_are_different_devices_unless_picked_together(folder):
    path = folder({"part_a.csv": WHOLE, "part_b.csv": "Vgs,Vds,Id\n" + lines(FAMILY[11:])})
    assert [device.identity for device in read_devices(path)] == ["a", "b"]
    assert len(read_devices(path.iterdir())) == 1


def test_a_quantity_to_a_file_pairs_by_the_rest_of_the_names(folder):
    files = {"Vd.txt": "2\n"}
    for number, gates in ((1, DRAINS), (2, DRAINS + 0.25)):
        files[f"Vg{number}.txt"] = lines([gates], "\t")
        files[f"Isat{number}.txt"] = "I (uA)\n" + lines([1e6 * current(g, 2)] for g in gates)
    for device, gates in zip(read_devices(folder(files)), (DRAINS, DRAINS + 0.25), strict=True):
        assert_points(device, [(g, 2, current(g, 2)) for g in gates])


@pytest.mark.parametrize("transposed", [False, True])
def test_a_matrix_of_currents_takes_its_voltages_from_two_lists(folder, transposed):
    matrix = [[current(g, d) for g in GATES] for d in DRAINS]
    matrix = list(zip(*matrix, strict=True)) if transposed else matrix
    (device,) = read_devices(
        folder({"Id.txt": lines(matrix), "Vg.txt": lines([GATES]), "Vd.txt": lines([DRAINS])})
    )
    assert_points(device, FAMILY)


def test_the_names_of_sheets_give_biases_and_temperatures(write):
    def sheet(vgs):
        return [["Vds", "Id"], *([d, current(vgs, d)] for d in DRAINS)]

    (device,) = read_devices(write(layouts.xlsx({f"{vgs:g}V 77K": sheet(vgs) for vgs in GATES}), "a.xlsx"))
    assert_points(device, FAMILY)
    assert device.temperature == -196.15


@pytest.mark.parametrize("sign", [1, -1])
def test_a_junction_reads_forward_positive_however_it_was_wired(folder, sign):
    volts = [-2, -1, 0, 0.3, 0.6]
    amperes = [-1e-12, -1e-12, 0, 1e-9, 1e-4]
    table = "Area = 100 um2\nV,I\n" + lines((sign * v, i) for v, i in zip(volts, amperes, strict=True))
    path = folder({"diode_85C.csv": table, "iv.csv": WHOLE})
    _, diode = read_data(path)
    assert (diode.voltage.tolist(), diode.current.tolist()) == (volts, amperes)
    assert (diode.area, diode.temperature) == (pytest.approx(1e-10), 85)
    assert "file-skipped" in codes(*read_devices(path))

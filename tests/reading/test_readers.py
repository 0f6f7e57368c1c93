"""Files as people write them give the same numbers; files that cannot be read say why."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from model_core import InputError, files, read_devices, sample_files
from model_core.readers.files.names import facts_of_name
from model_core.readers.meaning.settings import settings_in_line

VGS, VDS, VBS, ID = [1.0, 2.0, 3.0], [0.1, 0.1, 0.1], [-1.0, -1.0, -1.0], [1e-6, 2.5e-5, 5e-5]
PLAIN = "Vgs,Vds,Vbs,Id\n1,0.1,-1,1e-6\n2,0.1,-1,2.5e-5\n3,0.1,-1,5e-5\n"
MDM = """! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  vg V G GROUND SMU2 0.001 LIN 1 1 3 3 1
  vd V D GROUND SMU1 0.1 CON 0.1
  vb V B GROUND SMU4 0.1 CON -1
 ICCAP_OUTPUTS
  id I D GROUND SMU1 B
 ICCAP_VALUES
  TEMP " 85.0000 "
  MAIN.W "10.00u"
  MAIN.L "130.0n"
  MAIN.M "2"
END_HEADER

BEGIN_DB
 ICCAP_VAR vd 0.1
 #vg id ig ib
  1 1e-006 1e-12 -2e-12
  2 2.5e-005 2e-12 -3e-12
  3 5e-005 3e-12 -4e-12
END_DB
"""

SAME_DATA = {
    "plain": PLAIN,
    "mdm": MDM,
    "units": "Vgs (V),Vds [mV],Vbs/V,Ids (mA)\n1,100,-1,0.001\n2,100,-1,0.025\n3,100,-1,0.05\n",
    "upper case": "VGS (V),VDS (MV),VBS_V,IDS (MA)\n1,100,-1,1E-3\n2,100,-1,0.025\n3,100,-1,0.05\n",
    "keithley": "DrainI\tDrainV\tGateV\tBulkV\n1e-6\t0.1\t1\t-1\n25e-6\t0.1\t2\t-1\n5e-5\t0.1\t3\t-1\n",
    "words": "Gate Voltage,Drain Voltage,Body Voltage,Drain Current (µA)\n1,.1,-1,1\n2,.1,-1,25\n3,.1,-1,50",
    "vsb": "V_GS,V_DS,Vsb,I_D\n1,0.1,1,1u\n2,0.1,1,25u\n3,0.1,1,50 uA\n",
    "raised source": "VG,VD,VB,VS,ID\n2,1.1,0,1,1e-6\n3,1.1,0,1,2.5e-5\n4,1.1,0,1,5e-5\n",
    "decimal comma": "Vgs;Vds;Vbs;Id\n1;0,1;\u22121;1e-6\n2;0,1;-1;2,5e-5\n3;0,1;-1;0,00005\n",
    "units row": "Vgs,Vds,Vbs,Id\nV,V,V,uA\n1,0.1,-1,1\n2,0.1,-1,25\n3,0.1,-1,50\n",
    "spaces": "# Vgs (V)  Vds (V)  Vbs (V)  Id (A)\n 1 0.1 -1 1e-6\n 2 0.1 -1 2.5e-5\n 3 0.1 -1 5e-5\n",
    "quoted": "".join('"' + line.replace(",", '","') + '"\r\n' for line in PLAIN.split()),
    "title and summary": f"Id vs Vgs, run 3\n\n{PLAIN},,,\nMean,0.1,-1,2e-5\n",
    "fixed biases above": "# Vds = 100 mV, Vbs = -1\nVgs,Id\n1,1e-6\n2,2.5e-5\n3,5e-5\n",
    "derived columns": "Vgs,Vds,Vbs,absId,Id (A/um),Id\n1,.1,-1,9,x,1u\n2,.1,-1,9,,25u\n3,.1,-1,9,,50u",
    "supply current": PLAIN.replace("-1,", "-1,-"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    **{
        page: "Vgs,Vds,Vbs,Id (\u03bcA)\n1,0.1,-1,1\n2,0.1,-1,25\n3,0.1,-1,50\n".encode(page)
        for page in ("cp932", "gbk", "cp949", "cp950", "cp1253")
    },
    "markdown": "```\n|Vgs|Vds|Vbs|Id|\n|---|---|---|--:|\n|1|.1|-1|1u|\n|2|.1|-1|25u|\n|3|.1|-1|50u|\n```",
    "foreign summary": "Nr,Vgs,Vds,Vbs,Id\n1,1,.1,-1,1u\n2,2,.1,-1,25u\n3,3,.1,-1,50u\nMittel,2,.1,-1,9u",
    "code page": "Vgs,Vds,Vbs,Id (µA)\r1,0.1,-1,1\r2,0.1,-1,25\r3,0.1,-1,50\r".encode("cp1252"),
}


def arrays(device):
    return np.array([device.points.vgs, device.points.vds, device.points.vbs, device.points.id])


def codes(device):
    return {notice.code for notice in device.warnings}


@pytest.mark.parametrize("spelling", SAME_DATA)
def test_spellings_of_the_same_data(write, spelling):
    (device,) = read_devices(write(SAME_DATA[spelling]))
    np.testing.assert_allclose(arrays(device), [VGS, VDS, VBS, ID], rtol=1e-12)
    assert device.polarity == "n"


def test_mdm_keeps_header_values_and_the_other_currents(write):
    (device,) = read_devices(write(MDM, "w5u_l5u.mdm"), m=3)
    assert (device.w, device.l, device.m, device.temperature) == (1e-5, 1.3e-7, 3, 85)
    assert [device.origins[name] for name in ("w", "m", "polarity")] == ["header", "user", "data"]
    assert device.curves[0].ig.tolist() == [1e-12, 2e-12, 3e-12]
    assert device.curves[0].ib.tolist() == [-2e-12, -3e-12, -4e-12]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("nfet_01v8_w0p42u_l8u_m2(8392_9_10_IDVD).mdm", {"w": 0.42e-6, "l": 8e-6, "m": 2}),
        ("nmos~W10u0_L0u13_S540~dc_idvg~233K.mdm", {"w": 1e-5, "l": 0.13e-6, "temperature": -40.15}),
        ("m1 W=10um L=180nm m40C.csv", {"w": 1e-5, "l": 180e-9, "temperature": -40}),
        ("W10uL2u_85C.csv", {"w": 1e-5, "l": 2e-6, "temperature": 85}),
        ("dev_W1000_L500_idvg_Vd0V05Vb0V0.csv", {"vd": 0.05, "vb": 0}),
        ("load_10k_gate_220k.csv", {}),
        ("idvg_Vds=-100mV.csv", {"vds": -0.1}),
        ("2n7000 Fall 2019 Id-Vd 150C-5min_Vd-20-1.csv", {}),
    ],
)
def test_values_in_a_file_name(name, expected):
    assert facts_of_name(name).values == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("# W=10u L=0.5u M=2 T=300K", {"w": 1e-5, "l": 5e-7, "m": 2, "temperature": 26.85}),
        ("Width (um),10", {"w": 1e-5}),
        ("Temp: 85 °C", {"temperature": 85}),
        ("# Vgs = 0 to 1.8", {}),
        ("# Vgs = 1, 2, 3", {}),
        ("# W/L = 10/0.5", {}),
        ("# t = 5", {}),
        ("Max Vds = 20, step Vgs = 0.1", {}),
        ("Vgs 2 V,,", {"vgs": 2}),
    ],
)
def test_values_in_a_header_line(line, expected):
    assert dict(settings_in_line(line, decimal_comma=False)) == pytest.approx(expected, rel=1e-9)


def test_unknown_size_is_said_to_be_unknown(write):
    (device,) = read_devices(write(PLAIN))
    assert (device.w, device.l, device.origins["temperature"]) == (None, None, "assumed")
    assert "no-geometry" in codes(device)


def test_files_group_by_polarity_size_and_temperature(write):
    names = ["a_w1u_l1u.csv", "b_w1u_l1u.csv", "c_w2u_l1u.csv", "d_w1u_l1u_85C.csv"]
    nmos = [write(PLAIN.replace(",5e-5", f",5.{k}e-5"), name) for k, name in enumerate(names)]
    pmos = write("Vgs,Vds,Id\n-1,-1,-1u\n-2,-1,-9u\n-3,-1,-20u", "e_w1u_l1u.csv")
    devices = read_devices([*nmos, pmos, pmos])
    assert [(d.polarity, d.w, d.temperature, len(d.points)) for d in devices] == [
        ("n", 1e-6, 27, 6),
        ("n", 1e-6, 85, 3),
        ("n", 2e-6, 27, 3),
        ("p", 1e-6, 27, 3),
    ]


def test_size_columns_split_one_file_into_devices(write):
    rows = [f"{w},2,{vgs},1,{w * vgs}u" for w in (5, 10) for vgs in (1, 2, 3)]
    devices = read_devices(write("\n".join(["W (um),L (um),Vgs,Vds,Id", *rows])))
    assert [(d.w, d.l, d.origins["w"]) for d in devices] == [(5e-6, 2e-6, "column"), (1e-5, 2e-6, "column")]


def test_a_setting_above_each_block_applies_to_that_block(write):
    (device,) = read_devices(write("Vds,Id\n# Vgs = 2\n1,1u\n2,2u\n# Vgs = 3\n1,3u\n2,4u\n"))
    assert device.points.vgs.tolist() == [2, 2, 3, 3]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Vgs,Vds,Vbs,Id\n-1,-0.1,1,-1u\n-2,-0.1,1,-25u\n-3,-0.1,1,-50u", {}),
        ("Vgs,Vds,Vbs,Id\n-1,-0.1,1,1u\n-2,-0.1,1,25u\n-3,-0.1,1,50u", {}),
        ("Vsg,Vsd,Vbs,Isd\n1,0.1,1,1u\n2,0.1,1,25u\n3,0.1,1,50u", {}),
        ("VG,VD,VS,VB,ID\n2,2.9,3,4,-1u\n1,2.9,3,4,-25u\n0,2.9,3,4,-50u", {}),
        (PLAIN, {"polarity": "p"}),
    ],
)
def test_pmos_gets_physical_signs(write, text, options):
    (device,) = read_devices(write(text), **options)
    assert device.polarity == "p"
    np.testing.assert_allclose(arrays(device), -np.array([VGS, VDS, VBS, ID]), rtol=1e-12)


def test_the_gate_decides_the_polarity_where_vds_is_reversed(write):
    (device,) = read_devices(write("Vgs,Vds,Id\n1,-0.1,-1u\n2,-0.1,-25u\n3,-0.1,-50u"))
    assert device.polarity == "n"


def test_columns_and_a_fixed_bias_from_the_user(write):
    path = write("x,I(R1),y (uA)\n1,7,1\n2,7,25\n3,7,50\n")
    (device,) = read_devices(path, columns={"vgs": 1, "ID": "y (uA)"}, vds=0.1, vbs=-1)
    np.testing.assert_allclose(arrays(device), [VGS, VDS, VBS, ID], rtol=1e-12)


def test_rows_without_a_reading_are_counted(write):
    (device,) = read_devices(write(PLAIN + "4,0.1,-1,\n5,0.1,-1,9.91e37\n6,0.1,-1,NaN\n"))
    assert len(device.points) == 3
    assert any("3 row(s)" in n.message and "line 5" in n.message for n in device.warnings)


@pytest.mark.parametrize("arrangement", ["as saved", "shuffled", "jittered", "there and back"])
def test_sweeps_are_found_in_any_arrangement(write, arrangement):
    rng = np.random.default_rng(0)
    vds = np.linspace(0, 2, 21)
    vds = np.concatenate([vds, vds[::-1]]) if arrangement == "there and back" else vds
    rows = np.array([(g, d, g * np.tanh(d) * 1e-4) for g in (1, 2, 3) for d in vds])
    if arrangement == "shuffled":
        rng.shuffle(rows)
    if arrangement == "jittered":
        rows[:, :2] += rng.normal(0, 1e-4, (len(rows), 2))
    (device,) = read_devices(write("Vgs,Vds,Id\n" + "\n".join(",".join(map(str, row)) for row in rows)))
    assert [(curve.swept, len(curve)) for curve in device.curves] == [("vds", len(vds))] * 3


@pytest.mark.parametrize(("noise", "floor"), [(1e-13, 1e-10), (2e-9, 3e-8), (6e-8, 1e-6)])
@pytest.mark.parametrize("saved", [np.asarray, np.abs])
def test_the_noise_floor_follows_the_noise(write, noise, floor, saved):
    vgs = np.linspace(-2, 2, 401)
    current = saved(1e-3 * np.maximum(vgs, 0) ** 2 + np.random.default_rng(0).normal(0, noise, len(vgs)))
    text = "Vgs,Vds,Id\n" + "\n".join(f"{g},3,{i}" for g, i in zip(vgs, current, strict=True))
    assert read_devices(write(text))[0].floor == floor


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (" \n\n", "the file is empty"),
        (bytes(range(256)) * 4, "binary file"),
        (b"PK\x03\x04abc", "workbook"),
        ("just some words\nand more", "no table of numbers"),
        ("Vgs,Vds,Id\n", "line 1: there are no rows"),
        ("Vgs,Vds,Foo\n1,1,1\n", "line 1: no drain current column.*'Foo'.*--column id="),
        ("Vgs,Id\n1,1\n", "line 1: no Vds column.*--vds"),
        (PLAIN.replace("2.5e-5", "oops"), "line 3: 'oops' in column 'Id' is not a number"),
        (PLAIN.replace("2.5e-5", "1_0"), "line 3: '1_0'"),
        (PLAIN.replace("Id", "Id (mA)").replace("2.5e-5", "5m"), "line 3: '5m'"),
        (PLAIN.replace("2.5e-5", "2,5e-5"), "line 3: 5 value.*decimal commas"),
        (PLAIN.replace("2,0.1,", "2,"), "line 3: 3 value"),
        (PLAIN.replace("Id", "Id (A/um)"), "for a unit of width.*--w"),
        ("Vgs;Vds;Id\n1,000;1;1\n0.5;1;1", "line 2: .*one decimal mark"),
        ("Vgs,Vds,Id,Ids\n1,1,1,2", "both look like id"),
        ("Vgs,Vds,Id\n1800,1,1", "line 1: column 'Vgs' has no unit.*--unit vgs="),
        ("Vgs (V),Vds,Id\n1800,1,1", "line 2: Vgs = 1800 V is beyond the limit"),
        ("Vgs,Vds,Id\n1,1,1\n2,1,2", r"too few points \(2\)"),
        ("# L = -1u\n" + PLAIN, "in the header, L cannot be"),
        (MDM.replace("END_DB", ""), "line 16: this block has no END_DB"),
        (MDM.replace("2.5e-005", "bad"), "line 20: 'bad' in column 'id'"),
        (MDM.replace(" -3e-12", ""), "line 20: 3 value"),
    ],
    ids=lambda value: str(value)[:24].encode("unicode_escape").decode(),
)
def test_bad_files_name_the_file_the_line_and_the_cause(write, content, message):
    with pytest.raises(InputError, match=rf"data\.csv\b.*{message}"):
        read_devices(write(content))


def test_missing_files_folders_and_oversized_files(tmp_path, write, monkeypatch):
    with pytest.raises(InputError, match=r"nowhere\.csv: the file does not exist"):
        read_devices(tmp_path / "nowhere.csv")
    with pytest.raises(InputError, match="holds no files"):
        read_devices(tmp_path)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read_devices(write(PLAIN))


@settings(max_examples=400, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(list(SAME_DATA.values())), st.data())
def test_damaged_files_give_finite_numbers_or_a_message(write, original, data):
    content = bytearray(original if isinstance(original, bytes) else original.encode())
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        patch = data.draw(st.binary(max_size=3) | st.text('0-e,;"\n#(=. \t', max_size=4).map(str.encode))
        content[start : start + data.draw(st.integers(0, 12))] = patch
    try:
        devices = read_devices(write(bytes(content)))
    except InputError as error:
        assert "data.csv" in str(error)
    else:
        assert all(np.isfinite(arrays(device)).all() and device.floor > 0 for device in devices)


def test_simulated_samples_say_that_they_are():
    for path in (*sample_files("nmos"), *sample_files("pmos")):
        assert path.read_text().startswith("# SIMULATED")

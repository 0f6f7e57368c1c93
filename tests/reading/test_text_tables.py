"""The numbers decide what the table is, whatever stands round them and however the columns are named."""

import pytest

from model_core import InputError, read_devices
from tests.support.curves import DRAINS, FAMILY, GATES, assert_points, codes, current, lines, output, transfer

ROWS, SPACED = lines(FAMILY), lines(FAMILY, " ")
MATRIX = lines([d, *(current(g, d) for g in GATES)] for d in DRAINS)
IN_MICROAMPERES = lines((g, d, 1e6 * i) for g, d, i in FAMILY)

PLAIN = {
    "sentence above": f"# Id at Vg for each Vd\nMeasured on 3 May at 10 30\n1 2\nVgs Vds Id\n{SPACED}",
    "footer": f"Vgs Vds Id\n{SPACED}\nEND OF DATA\n12 34 56 78\nVth 0.7 V\n",
    "table of settings above": f"Name,VG,VD,VS\nStart,2,0,0\nStop,4,5,0\n\nVg,Vd,Id\n{ROWS}",
    "header with other separator": f"Vg,Vd,Id\nBEGIN\n{lines(FAMILY, chr(9))}END\n",
    "doubled tabs": "Vg\tVd\tId\n" + lines(FAMILY, "\t\t"),
    "titles among the rows": "".join(
        f"Curve {k} of 3 Vg = {g} V\nVd Id\n{output(g, ' ')}" for k, g in enumerate(GATES)
    ),
    "subscripts": f"$V_{{GS}}$,V_{{DS}} (V),I_{{D}} (A)\n{ROWS}",
    "terminals over units": f"Gate,Drain,Drain\nV,V,uA\n{IN_MICROAMPERES}",
    "power of ten": f"Vg,Vd,Id (1e-6 A)\n{IN_MICROAMPERES}",
    "per width": "W = 10u\nVg,Vd,Id [mA/mm]\n" + lines((g, d, 1e5 * i) for g, d, i in FAMILY),
    "biases without equals": f"VDS,VGS 2V,VGS 3V,VGS 4V\n{MATRIX}",
    "supply's current too": "V(g),V(d),Id(M1),I(Vds)\n" + lines((g, d, i, -2 * i) for g, d, i in FAMILY),
    "in rows": lines([["Vd", *DRAINS], *([f"Id (Vg={g})", *(current(g, d) for d in DRAINS)] for g in GATES)]),
    "in long rows": lines(zip(["Vgs", "Vds", "Id"], *FAMILY, strict=True), "\t"),
}
GUESSED = {
    "instrument's prefix": f"SMU1 Gate Voltage (V),SMU2 Drain Voltage (V),SMU2 Drain Current (A)\n{ROWS}",
    "set and measured": "Vg_set,Vg_meas,Vd_meas,Id_raw_uA,Id_abs\n"
    + lines((9, g, d, 1e6 * i, 9) for g, d, i in FAMILY),
    "back gate and Vsd": f"Vbg (V),Vsd (V),Isd (A)\n{ROWS}",
    "source current": "Vg,Vd,Is\n" + lines((g, d, -i) for g, d, i in FAMILY),
    "bias in the name": f"Vd,Id_Vg2,Id_Vg3,Id_Vg4\n{MATRIX}",
    "level in the name": f"Vd (V),Id 2V (A),Id 3V (A),Id 4V (A)\n{MATRIX}",
    "matrix with a corner": f"Vds,2V,3V,4V\n{MATRIX}",
    "matrix below a caption": f",Vgs,,\nVds,2,3,4\n{MATRIX}",
    "no headings below settings": "".join(f"Vg = {g} V\n{output(g, chr(9))}\n" for g in GATES),
}


@pytest.mark.parametrize("name", [*PLAIN, *GUESSED])
def test_each_form_gives_the_same_points_and_tells_its_guesses(write, name):
    (device,) = read_devices(write((PLAIN | GUESSED)[name]))
    assert_points(device, FAMILY)
    assert ("column-assumed" in codes(device)) == (name in GUESSED)


PAIRS = lines([cell for g in GATES for cell in (d, current(g, d))] for d in DRAINS)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (MATRIX, {}),
        (f"x,a,b,c\n{MATRIX}", {"vds": 1}),
        (f"Vd,I1,I2,I3\n{MATRIX}", {}),
        (f"Vd,Id,Id,Id\n{MATRIX}", {}),
        (PAIRS, {}),
        (f"p,q,r,s,t,u\n{PAIRS}", {"vds": "1,3,5", "id": "q,s,u"}),
    ],
    ids=lambda value: str(value)[:12],
)
def test_steps_say_how_many_curves_stand_side_by_side(write, text, columns):
    assert_points(*read_devices(write(text), columns=columns, steps={"vgs": GATES}), FAMILY)


def test_a_pmos_that_conducts_at_a_positive_gate_voltage_raises_the_question_of_its_source(write):
    def shifted(volts):
        return write("Vg,Vd,Id\n" + lines((volts - g, -2, -current(g, 2)) for g in DRAINS))

    assert "depletion-mode" in codes(*read_devices(shifted(2))) - codes(*read_devices(shifted(0.5)))
    with pytest.raises(InputError, match="--vs"):
        read_devices(shifted(4.8))
    assert "depletion-mode" not in codes(*read_devices(shifted(4.8), vs=0))


def test_rows_without_names_count_as_columns_and_say_so(write):
    (device,) = read_devices(write(lines(zip(*FAMILY, strict=True))), columns={"vgs": 1, "vds": 2, "id": 3})
    assert_points(device, FAMILY)
    assert "column-assumed" in codes(device)


def test_a_row_of_levels_above_a_table_without_headings(write):
    text = f"Sample: A\n11 3\n2 3 4\n# 1st column: Ud, then Id for each gate\n{MATRIX.replace(',', ' ')}"
    assert_points(*read_devices(write(text, "a_output.dat")), FAMILY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        # The corner names the top row here, as the shape of the curves shows.
        (f"Vg,2,3,4\n{MATRIX}", "no drain current column"),
        (f"Vg,Vd,Id error\n{ROWS}", "no drain current column"),
        ("Vg,Vd,Id_lin,Id_sat\n" + lines((*row, 1) for row in FAMILY), "no drain current column"),
        (f"Vg,Vd_sat,Id\n{ROWS}", "no Vds column"),
        (f"Vg,Vd,Id (uA/um)\n{ROWS}", "needs W"),
        ("Vg,Vd,Id\n" + lines((1 - g, 1, -current(g, 1)) for g in DRAINS), "--vs"),
    ],
)
def test_what_is_still_open_is_asked(write, text, message):
    with pytest.raises(InputError, match=message):
        read_devices(write(text))


@pytest.mark.parametrize(
    "above", ["Drain-Source Voltage: 2 V\nW/L = 10um/2um\nTemp = 85 C", "Vds,W,L,Temp\n2,10u,2u,85"]
)
def test_settings_above_the_table(write, above):
    (device,) = read_devices(write(f"{above}\nVg,Id\n{transfer(2)}"))
    assert_points(device, [(g, 2, current(g, 2)) for g in DRAINS])
    assert (device.w, device.l, device.temperature) == (1e-5, 2e-6, 85)


def test_numbers_below_the_table_are_told(write):
    (device,) = read_devices(write(PLAIN["footer"]))
    assert any("below the table, from line 37" in notice.message for notice in device.warnings)


def test_the_first_and_last_line_rescue_a_table(write, cli):
    path = write(f"{lines([(1, 2, 3)] * 50)}Vgs,Vds,Id\n{ROWS}1,2,3,4,5\n6,7,8e-9\n")
    assert cli("inspect", path).status == 2
    (device,) = read_devices(path, lines="51-84")
    assert_points(device, FAMILY)
    assert "rows-left-out" not in codes(device)
    for wrong in ("9-3", "0-", "x", "900-"):
        with pytest.raises(InputError, match="lines"):
            read_devices(path, lines=wrong)


def test_columns_of_x_and_y_part_the_dies(write):
    rows = [("A", 3, x, -2, *row) for x in (1, 2) for row in FAMILY]
    devices = read_devices(write(f"Lot,Wafer,X,Y,Vg,Vd,Id\n{lines(rows)}"))
    assert [(d.identity, len(d.points)) for d in devices] == [("wafer 3 x1 y-2", 33), ("wafer 3 x2 y-2", 33)]
    # A lock-in's X and Y are readings.
    (device,) = read_devices(write("X,Y,Vg,Vd,Id\n" + lines((k, -k, *row) for k, row in enumerate(FAMILY))))
    assert_points(device, FAMILY)


def test_a_depletion_nmos_raises_no_question_and_a_doubtful_pmos_warns(write):
    (depletion,) = read_devices(write("Vg,Vd,Id\n" + lines((g - 5, d, i) for g, d, i in FAMILY)))
    (doubtful,) = read_devices(write("Vgs,Vds,Id\n" + lines((5 - g, -d, -i) for g, d, i in FAMILY)))
    assert "source-doubt" in codes(doubtful) - codes(depletion)


def test_amperes_without_a_unit_are_told(write):
    assert "unit-assumed" in codes(*read_devices(write(f"Vg,Vd,Id\n{IN_MICROAMPERES}")))


@pytest.mark.parametrize(
    ("heading", "readings", "celsius"),
    [
        ("T", (0, 25, 50), (0, 25, 50)),
        ("T", (233, 300), (-40.15, 26.85)),
        ("Temp", (77, 300), (-196.15, 26.85)),
        ("Temp (C)", (25, 300), (25, 300)),
        ("Temp (K)", (300, 600), (26.85, 326.85)),
    ],
)
def test_a_stepped_temperature_parts_the_devices_and_has_one_unit(write, heading, readings, celsius):
    rows = [(reading, *row) for reading in readings for row in FAMILY]
    devices = read_devices(write(f"{heading},Vg,Vd,Id\n{lines(rows)}"))
    assert [device.temperature for device in devices] == pytest.approx(celsius)
    assert ("column-assumed" in codes(devices[0])) == (heading == "T")


def test_a_column_t_that_runs_on_is_a_time(write):
    (device,) = read_devices(write("T,Vg,Vd,Id\n" + lines((k, *row) for k, row in enumerate(FAMILY))))
    assert "temperature-assumed" in codes(device)


def analyser_table(title, scale):
    header = "\t".join(["VD", *(f"VG={gate:.3f}E+0" for gate in GATES)])
    rows = ("\t".join([f"{d:.6E}", *(f"N\t{scale * current(g, d):.9E}" for g in GATES)]) for d in DRAINS)
    return "\n".join([title, "", header + "\t", *rows, "", ""])


def test_a_title_names_the_current_of_a_table_with_status_letters_in_cells_of_their_own(write):
    tables = "".join(analyser_table(*each) for each in (("IG", 1e-6), ("ID", 1), ("IS", -1), ("INW", 1e-4)))
    names = "nmos", "nmos_lvt"
    text = "".join(f"$$ Measurements for\n{name}\t\tN\tW=\t5\tL=\t2\n\n{tables}" for name in names)
    devices = read_devices(write(text))
    assert [(d.identity, d.size) for d in devices] == [(name, pytest.approx((5e-6, 2e-6))) for name in names]
    for device in devices:
        assert_points(device, FAMILY)


def test_a_quantity_is_found_inside_a_run_together_name(write):
    gates = write(",".join(f"{g}" for g, _, _ in FAMILY), "exp1nMOSVg.csv")
    drains = write(",".join(f"{d}" for _, d, _ in FAMILY), "exp1nMOSVd.csv")
    currents = write(",".join(f"{i}" for _, _, i in FAMILY), "exp1nMOSIch.csv")
    assert_points(*read_devices([gates, drains, currents]), FAMILY)


def test_remarks_that_mention_other_biases_do_not_overrule_the_headings(write):
    header = ",".join(["Vd", *(f"Id @ Vg={gate:g}V" for gate in GATES)])
    remarks = "# Checked against the plot at Vg=0.4, Vd=1\n# and again at Vg=1.2, Vd=3\n"
    rows = lines((drain, *(current(gate, drain) for gate in GATES)) for drain in DRAINS)
    assert_points(*read_devices(write(f"# {header}\n{remarks}{rows}")), FAMILY)

"""Random devices come back unchanged from every layout and spelling, and no reading is lost in silence."""

import re

import numpy as np
import pytest

from model_core import InputError, read_devices
from tests.support import layouts
from tests.support.layouts import LAYOUTS, random_family, saved


def in_order(rows):
    return np.array(sorted([*np.round(row[:3], 6).tolist(), row[3]] for row in rows))


def rows_of(device):
    return np.column_stack([device.points.vgs, device.points.vds, device.points.vbs, device.points.id])


def check(path, family):
    (device,) = read_devices(path)
    expected = [(g, d, family.vbs, i) for g, d, i in family.points]
    np.testing.assert_allclose(in_order(rows_of(device)), in_order(expected), rtol=1e-9)
    assert device.polarity == ("n" if family.vgs[0] > 0 else "p")
    assert [(curve.swept, len(curve)) for curve in device.curves] == [("vds", len(family.vds))] * len(
        family.vgs
    )
    return device


@pytest.mark.parametrize("name", LAYOUTS)
def test_random_devices_read_back_in_any_spelling(write, name):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        family = random_family(rng)
        device = check(write(saved(LAYOUTS[name], family, rng), f"{seed}.txt"), family)
        assert not {"sign-changed", "incomplete-file"} & {notice.code for notice in device.reading_notices}


@pytest.mark.parametrize("kind", [layouts.xlsx, layouts.ods])
@pytest.mark.parametrize("layout", [*layouts.TABLES, layouts.keithley_wide])
def test_random_devices_read_back_from_workbooks(write, kind, layout):
    family = random_family(np.random.default_rng(len(layout.__name__)))
    sheets = {"Notes": [["W (um)", 10], ["L (um)", 2]], "Data": layout(family, float), "Empty": []}
    device = check(write(kind(sheets), "book"), family)
    assert (device.w, device.l) == (1e-5, 2e-6)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_truncated_copy_gives_a_message_or_readings_of_the_original(write, name):
    rng = np.random.default_rng(1)
    family = random_family(rng)
    text = "".join(",".join(row) + "\n" for row in LAYOUTS[name](family, "{:.5e}".format))
    true = {(g, d): i for g, d, i in family.points}
    for length in [*rng.integers(len(text), size=20), *range(len(text) - 14, len(text))]:
        try:
            devices = read_devices(write(text[:length]))
        except InputError as error:
            assert "data.csv" in str(error)
        else:
            for vgs, vds, _, current in np.vstack(list(map(rows_of, devices))):
                assert current == pytest.approx(true[round(vgs, 6), round(vds, 6)], rel=1e-9), length


@pytest.mark.parametrize("name", [*LAYOUTS, "xlsx", "ods"])
def test_a_garbled_copy_gives_a_message_or_finite_numbers(write, name):
    rng = np.random.default_rng(2)
    for _ in range(30):
        family = random_family(rng)
        if name in LAYOUTS:
            content = bytearray(saved(LAYOUTS[name], family, rng))
        else:
            content = bytearray(getattr(layouts, name)({"Data": layouts.long_table(family, float)[:9]}))
        for _ in range(rng.integers(1, 5)):
            # The header, where damage matters most, is at the start.
            start = int(len(content) * rng.random() ** 3)
            patch = (
                rng.bytes(2)
                if rng.random() < 0.2
                else bytes(rng.choice(list(b'09-e,;"\n#(=. \t'), 2).tolist())
            )
            content[start : start + 2 * rng.integers(6)] = patch
        try:
            devices = read_devices(write(bytes(content)))
        except InputError as error:
            assert "data.csv" in str(error)
        else:
            assert all(np.isfinite(rows_of(device)).all() for device in devices)


DAMAGES = {
    "a word for a reading": lambda cell: "oops",
    "a letter within a reading": lambda cell: f"{cell[:6]}q{cell[6:]}",
    "an empty reading": lambda cell: "",
    "an overflowed reading": lambda cell: "9.91e37",
}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_damaged_reading_is_refused_or_left_out_with_a_warning_of_its_own(write, name, damage):
    def read(rows):
        separator = " " if name == "mdm" else ","
        (device,) = read_devices(write("".join(separator.join(row) + "\n" for row in rows)))
        points = {tuple(float(f"{value:.9g}") for value in row) for row in rows_of(device)}
        return points, {notice.message for notice in device.reading_notices}

    rng = np.random.default_rng(3)
    rows = LAYOUTS[name](random_family(rng), "{:.5e}".format)
    if name == "mdm":
        rows = [" ".join(cells).split() for cells in rows]
    true_points, usual_warnings = read(rows)
    currents = {
        f"{abs(point[3]) * scale:.5e}" for point in true_points if point[3] for scale in (1, 1e3, 1e6)
    }
    readings = [
        (row, column)
        for row, cells in enumerate(rows)
        for column, cell in enumerate(cells)
        if cell.lower().strip("nai+- ") in currents
    ]
    for row, column in rng.choice(readings, size=6):
        damaged = [list(cells) for cells in rows]
        damaged[row][column] = DAMAGES[damage](rows[row][column])
        try:
            points, warnings = read(damaged)
        except InputError as error:
            assert re.search(r"data\.csv, line \d+", str(error))
        else:
            assert points <= true_points, (row, column)
            assert points == true_points or warnings - usual_warnings, (row, column)

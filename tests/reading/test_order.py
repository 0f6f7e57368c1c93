"""The order of rows and files, and copies of files, change nothing that is read."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from model_core import read_devices
from model_core.readers.files.folders import list_files
from model_core.readers.measurements.grouping import add_devices
from tests.support.cards import typical_card
from tests.support.curves import codes
from tests.support.tables import as_read, mixed_rows, write_rows

CASE = Path(__file__).parents[1] / "data" / "cases" / "files" / "shuffled-rows"
CARD = typical_card("level3")
RAMP = np.linspace(0, 3, 31).round(9)


@pytest.fixture
def read(tmp_path):
    def read_rows(rows):
        (device,) = read_devices(write_rows(tmp_path / "iv.csv", rows))
        return device

    return read_rows


def rows_at(vgs, vds, shift=0.0):
    vgs, vds = np.broadcast_arrays(vgs, vds)
    return np.column_stack([vgs, vds, 0 * vgs, CARD.evaluate(vgs - shift, vds, w=10e-6, l=1e-6).id])


def read_in_any_order(read, rows, shuffles=5):
    """The device, which must be the same for rows that are reversed, sorted by any column, or shuffled."""
    device, rng = read(rows), np.random.default_rng(len(rows))
    orders = [np.arange(len(rows))[::-1], *np.argsort(rows, axis=0, kind="stable").T]
    for order in (*orders, *(rng.permutation(len(rows)) for _ in range(shuffles))):
        assert as_read(read(rows[order])) == as_read(device)
    return device


def shapes(device):
    return [(curve.swept, len(curve)) for curve in device.curves]


def test_the_shuffled_case_reads_as_its_ordered_file():
    (ordered,), (shuffled,) = (read_devices(CASE / name) for name in ("ordered.csv", "shuffled.csv"))
    assert as_read(shuffled) == as_read(ordered)
    assert (shuffled.floor, shuffled.counted.sum()) == (1e-10, 56)


@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize(("gates", "drains"), [(31, 31), (61, 16), (11, 31), (31, 76), (21, 7), (16, 16)])
def test_transfer_and_output_curves_of_one_table_are_found_in_any_order(read, polarity, gates, drains):
    rows = mixed_rows(typical_card("level3", polarity), np.random.default_rng(1), gates=gates, drains=drains)
    device = read_in_any_order(read, rows)
    assert shapes(device) == [("vgs", gates)] * 4 + [("vds", drains)] * 5
    assert device.flags.keys() <= {"noise-floor"}


def test_at_a_crossing_each_curve_keeps_its_own_reading(read):
    rows = mixed_rows(CARD, np.random.default_rng(2), output_gain=1.25)
    device = read_in_any_order(read, rows)
    assert device.points.id == pytest.approx(rows[:, 3], rel=1e-6, abs=0)
    assert device.flags.keys() == {"inconsistent-sweeps", "noise-floor"}


@pytest.mark.parametrize("count", [4, 5, 7, 12, 31])
def test_a_single_sweep_is_not_taken_for_a_double_one_when_shuffled(read, count):
    device = read_in_any_order(read, rows_at(np.linspace(1, 3, count), 2.0), shuffles=30)
    assert shapes(device) == [("vgs", count)]


@pytest.mark.parametrize(
    ("gates", "drains", "expected"),
    [(5, 31, [("vds", 31)] * 5), (16, 11, [("vds", 11)] * 16), (31, 5, [("vgs", 31)] * 5)],
)
def test_a_full_grid_is_one_family_of_curves(read, gates, drains, expected):
    grid = np.meshgrid(np.linspace(1, 3, gates), np.linspace(0.1, 3, drains))
    assert shapes(read_in_any_order(read, rows_at(*map(np.ravel, grid)))) == expected


def test_output_curves_that_a_power_limit_cuts_short_stay_output_curves(read):
    lengths = [21, 21, 21, 21, 17, 13, 10, 7, 6, 5, 5, 4]
    rows = np.vstack([rows_at(1 + 0.15 * k, RAMP[:count]) for k, count in enumerate(lengths)])
    assert shapes(read_in_any_order(read, rows)) == [("vds", count) for count in lengths]


def test_steps_of_under_a_millivolt_make_one_sweep(read):
    rows = np.vstack([rows_at(np.linspace(0.5, 0.8, 601), vds) for vds in (0.1, 1, 2, 3)])
    assert shapes(read_in_any_order(read, rows, shuffles=1)) == [("vgs", 601)] * 4


def test_measured_voltages_that_jitter_a_little_are_found_in_any_order(read):
    rng = np.random.default_rng(3)
    rows = mixed_rows(CARD, rng)
    rows[:, :3] += rng.normal(0, 2e-4, (len(rows), 3))
    assert shapes(read_in_any_order(read, rows)) == [("vgs", 31)] * 4 + [("vds", 31)] * 5


def test_a_sweep_outwards_on_either_side_of_zero_is_one_pass(read):
    device = read_in_any_order(read, rows_at(np.append(RAMP, -RAMP[1:11]), 2.0))
    assert shapes(device) == [("vgs", 41)]


def test_scattered_points_and_sweeps_beside_them_are_the_same_in_any_order(read):
    scattered = rows_at(*np.random.default_rng(4).uniform(1, 3, (2, 20)))
    device = read_in_any_order(read, np.vstack([scattered, rows_at(RAMP, 0.1)]))
    assert shapes(device) == [("vgs", 31), (None, 20)]


def test_self_heating_is_found_in_any_order(read):
    rows = np.vstack([rows_at(vgs, 2 * RAMP) for vgs in (1.2, 2, 3)])
    rows[:, 3] /= 1 + 40 * rows[:, 1] * rows[:, 3]
    assert "self-heating" in read_in_any_order(read, rows).flags


def test_of_a_double_sweep_the_way_out_counts(read):
    rows = np.vstack([rows_at(RAMP, 2.0), rows_at(RAMP[::-1], 2.0, shift=0.2)])
    for table in (rows, rows[::-1]):
        device = read(table)
        assert device.points.vgs.tolist() == table[:, 0].tolist()
        assert device.flags["hysteresis"][31:].any() and not device.flags["hysteresis"][:31].any()


def test_a_way_back_in_a_table_of_its_own_is_still_the_way_back(tmp_path):
    out = write_rows(tmp_path / "out.csv", rows_at(RAMP[::-1], 2.0))
    back = write_rows(tmp_path / "back.csv", rows_at(RAMP, 2.0, shift=0.2))
    out.write_text(f"{out.read_text()}\n{back.read_text()}")
    (device,) = read_devices(out)
    assert device.points.vgs.tolist() == [*RAMP[::-1], *RAMP]
    assert device.flags["hysteresis"][31:].any() and not device.flags["hysteresis"][:31].any()


def test_a_shuffled_double_sweep_is_two_repeats_and_not_noise(read):
    rows = np.vstack([rows_at(RAMP, 2.0), rows_at(RAMP[::-1], 2.0, shift=0.2)])
    device = read(np.random.default_rng(5).permutation(rows))
    assert shapes(device) == [("vgs", 31)] * 2
    assert device.floor == read(rows).floor and "inconsistent-sweeps" in codes(device)


def test_each_repeat_of_a_sweep_is_a_curve_with_its_own_readings(read):
    rows = np.vstack([rows_at(RAMP[10:], 2.0)] * 3)
    rows[:, 3] *= np.random.default_rng(6).normal(1, 0.005, len(rows))
    device = read(rows)
    assert as_read(read(rows[::-1])) == as_read(device)
    passes = sorted(rows[:, 3].reshape(3, -1).tolist())
    assert np.allclose(sorted(curve.id.tolist() for curve in device.curves), passes, rtol=1e-6, atol=0)


def test_sweeps_whose_held_voltage_wanders_are_found_forwards_and_backwards(read):
    rng = np.random.default_rng(7)
    rows = np.vstack([rows_at(vgs + rng.uniform(-0.01, 0.01, 16), np.arange(16.0)) for vgs in (1.5, 2, 3)])
    device = read(rows)
    assert shapes(device) == [("vds", 16)] * 3
    assert as_read(read(rows[::-1])) == as_read(device)


@pytest.fixture
def two_files(tmp_path):
    rows = mixed_rows(CARD, np.random.default_rng(8))
    parts = {"idvg": rows[:124], "idvd": rows[124:]}
    return [write_rows(tmp_path / "lab" / f"w10u_l1u_{name}.csv", part) for name, part in parts.items()]


@pytest.mark.parametrize(
    "copy",
    ["lab/w10u_l1u_idvg (1).csv", "lab/a.csv", "backup/w10u_l1u_idvg.csv", "lab/old/w10u_l1u_idvg.csv"],
)
@pytest.mark.parametrize("as_folder", [False, True])
def test_a_copy_counts_once_and_is_named(tmp_path, two_files, copy, as_folder):
    (alone,) = read_devices(two_files)
    (tmp_path / copy).parent.mkdir(exist_ok=True)
    shutil.copy(two_files[0], tmp_path / copy)
    (device,) = read_devices(tmp_path if as_folder else [tmp_path / copy, *two_files])
    assert (as_read(device), device.name, device.files) == (as_read(alone), alone.name, alone.files)
    (notice,) = [notice for notice in device.warnings if notice.code == "duplicate-file"]
    assert str(tmp_path / copy) in notice.message and str(two_files[0]) in notice.message


def test_a_path_that_is_given_twice_is_listed_once_with_a_notice(two_files):
    first, second = two_files
    listing = list_files([first, second, first.parent / ".." / "lab" / first.name, first.parent])
    assert listing.files == [str(first), str(second)]
    (notice,) = listing.notices
    assert notice.code == "duplicate-file" and notice.message.startswith(f"{first}: ")


def test_a_copy_of_a_whole_folder_is_no_second_device(tmp_path, two_files):
    shutil.copytree(tmp_path / "lab", tmp_path / "lab copy")
    (device,) = read_devices(tmp_path)
    assert as_read(device) == as_read(*read_devices(two_files))


def test_a_copy_with_its_rows_in_another_order_counts_once(tmp_path):
    rows = rows_at(RAMP, 2.0)
    (device,) = read_devices(
        [write_rows(tmp_path / "a.csv", rows), write_rows(tmp_path / "b.csv", rows[::-1])]
    )
    assert len(device.points) == 31 and "duplicate-file" in codes(device)


@pytest.mark.parametrize(
    "names", [("w2u_l1u", "w4u_l2u"), ("iv_25C", "iv_85C"), ("dev1", "dev2"), ("w2u_l1u", "iv_85C")]
)
def test_equal_readings_of_devices_that_are_stated_to_differ_both_stay(tmp_path, names):
    devices = read_devices([write_rows(tmp_path / f"{name}.csv", rows_at(RAMP, 2.0)) for name in names])
    assert [len(device.points) for device in devices] == [31, 31]
    assert not any("duplicate-file" in codes(device) for device in devices)


def test_a_file_that_differs_in_one_reading_is_no_copy(tmp_path):
    rows = rows_at(RAMP, 2.0)
    first = write_rows(tmp_path / "a.csv", rows)
    rows[20, 3] *= 1.001
    (device,) = read_devices([first, write_rows(tmp_path / "b.csv", rows)])
    assert len(device.points) == 62


def test_a_file_that_is_added_again_counts_once(two_files):
    (device,) = add_devices(read_devices(two_files[0]), read_devices(two_files))
    assert as_read(device) == as_read(*read_devices(two_files))
    assert "duplicate-file" in codes(device)

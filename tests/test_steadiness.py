"""Shuffled rows, renamed files and a duplicate file give the same card, to the last bit."""

import shutil

import numpy as np
import pytest

from model_core import fit, read_devices
from tests.support.cards import typical_card
from tests.support.tables import mixed_rows, write_rows

ONE_SIZE = ((10, 1),)
# W and L in micrometres. One size is there twice, as two devices.
SIZES = ((10, 10), (10, 2), (10, 0.6), (1.5, 10), (10, 2))
CASES = [
    ("level1", "n", ONE_SIZE), ("level3", "p", ONE_SIZE), ("velsat", "n", ONE_SIZE), ("bsim3", "n", ONE_SIZE),
    ("bsim4", "p", ONE_SIZE), ("level3", "n", SIZES), ("bsim3", "p", SIZES),
]  # fmt: skip


def simulated_files(polarity, sizes, rng):
    """The rows and the notes of each file: a table of both kinds of curve, and one with the body biased."""
    files = []
    for index, (w, l) in enumerate(sizes):
        card = typical_card("level3", polarity, VTO=rng.normal(0.7, 0.005), LD=5e-8, WD=1e-7)
        rows = mixed_rows(card, rng, w * 1e-6, l * 1e-6, gates=21, drains=16)
        notes = (f"W = {w} um", f"L = {l} um")
        files += [(f"die{index}", rows[part], notes) for part in (rows[:, 2] == 0, rows[:, 2] != 0)]
    return files


def written(folder, files, names):
    return [
        write_rows(folder / f"{name}_{die}.csv", rows, *notes)
        for (die, rows, notes), name in zip(files, names, strict=False)
    ]


def shuffled_rows(folder, files, rng):
    return written(folder, [(die, rng.permutation(rows), notes) for die, rows, notes in files], "abcdefghij")


def renamed_files(folder, files, rng):
    """The new names sort the other way round, and the files are given in any order."""
    return list(rng.permutation(written(folder, files, "zyxwvutsrq")))


def duplicate_file(folder, files, rng):
    paths = written(folder, files, "abcdefghij")
    copied, repeated = rng.choice(paths, 2)
    return [shutil.copy(copied, folder / "0.csv"), *paths, repeated]


@pytest.fixture(scope="module", params=CASES, ids=lambda case: f"{case[0]}-{len(case[2])}")
def fitted(request, tmp_path_factory):
    model, polarity, sizes = request.param
    files = simulated_files(polarity, sizes, np.random.default_rng(request.param_index))
    result = fit(read_devices(written(tmp_path_factory.mktemp("plain"), files, "abcdefghij")), model)
    assert len(result.devices) == len(sizes)
    return model, files, result


@pytest.mark.parametrize(("seed", "change"), list(enumerate([shuffled_rows, renamed_files, duplicate_file])))
def test_the_card_is_the_same(tmp_path, fitted, seed, change):
    model, files, expected = fitted
    result = fit(read_devices(change(tmp_path, files, np.random.default_rng(seed))), model)
    assert result.card.values == expected.card.values
    assert set(result.errors) == set(expected.errors)

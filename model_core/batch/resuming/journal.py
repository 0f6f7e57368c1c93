"""Each finished result, on disk at once, so that a run can be killed at any moment and resumed."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from model_core.batch import outputs
from model_core.batch.summary import Row, is_summary
from model_core.batch.tasks import Outcome
from model_core.errors import InputError
from model_core.files import write_text

_FORMAT = 1
_TABLE = """CREATE TABLE IF NOT EXISTS results (
    stem TEXT COLLATE NOCASE, part INTEGER, parts INTEGER, fingerprint TEXT, row TEXT, card TEXT,
    PRIMARY KEY (stem, part))"""


class Journal:
    """A family's results are its `parts`; they hold for as long as its fingerprint stays the same."""

    def __init__(self, database: sqlite3.Connection, out: Path) -> None:
        self._database, self._out = database, out

    def discard_unless(self, stem: str, fingerprint: str) -> int:
        """Drop the family's results and cards if they have another fingerprint, and count them."""
        others = "FROM results WHERE stem = ? AND fingerprint != ?"
        stale = self._database.execute(f"SELECT row {others}", (stem, fingerprint)).fetchall()
        for (row,) in stale:
            if path := self._card_path(json.loads(row)):
                path.unlink(missing_ok=True)
        if stale:
            self._database.execute(f"DELETE {others}", (stem, fingerprint))
        return len(stale)

    def fingerprints(self, stem: str) -> set[str]:
        found = self._database.execute("SELECT fingerprint FROM results WHERE stem = ?", (stem,))
        return {fingerprint for (fingerprint,) in found}

    def finished_parts(self, stem: str) -> tuple[set[int], bool]:
        """The numbers of the family's finished parts, and whether they are all that it has."""
        found = self._database.execute("SELECT part, parts FROM results WHERE stem = ?", (stem,)).fetchall()
        return {part for part, _ in found}, bool(found) and len(found) == found[0][1]

    def record(self, stem: str, part: int, parts: int, fingerprint: str, outcome: Outcome) -> None:
        values = stem, part, parts, fingerprint, json.dumps(outcome.row), json.dumps(outcome.card)
        self._database.execute("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?)", values)
        if path := self._card_path(outcome.row):
            write_text(path, outcome.card)

    def rows(self, stem: str) -> list[Row]:
        found = self._database.execute("SELECT row FROM results WHERE stem = ? ORDER BY part", (stem,))
        return [json.loads(row) for (row,) in found]

    def restore_cards(self, stem: str) -> None:
        for row, card in self._database.execute("SELECT row, card FROM results WHERE stem = ?", (stem,)):
            if (path := self._card_path(json.loads(row))) and not path.exists():
                write_text(path, json.loads(card))

    def _card_path(self, row: Row) -> Path | None:
        return self._out / outputs.CARDS / Path(str(row["card"])).name if row.get("card") else None


@contextmanager
def open_journal(out: Path) -> Iterator[Journal]:
    """It stays locked while open, which keeps a second run out of the folder."""
    path, summary = out / outputs.JOURNAL, out / outputs.SUMMARY
    try:
        if not path.exists() and not (summary.is_file() and is_summary(summary)):
            for taken in (out / name for name in outputs.EVERYTHING):
                if taken.is_file() or (taken.is_dir() and any(taken.iterdir())):
                    raise InputError(
                        f"{taken} is not from a batch and would be overwritten; choose another folder"
                    )
        (out / outputs.CARDS).mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, timeout=0.5, isolation_level=None)) as database:
            database.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA cache_size = -256; BEGIN EXCLUSIVE; COMMIT"
            )
            if database.execute("PRAGMA user_version").fetchone()[0] > _FORMAT:
                raise InputError(f"{out} was written by a newer fetfit; choose another folder")
            database.executescript(f"{_TABLE}; PRAGMA user_version = {_FORMAT}")
            yield Journal(database, out)
    except sqlite3.Error as error:
        if error.sqlite_errorname == "SQLITE_BUSY":
            raise InputError(f"another batch is writing to {out}") from None
        damaged = error.sqlite_errorname in ("SQLITE_NOTADB", "SQLITE_CORRUPT")
        advice = "; delete it to start afresh" if damaged else ""
        raise InputError(f"{path}: {error}{advice}") from None
    except OSError as error:
        raise InputError(f"{error.filename or out}: cannot be written ({error.strerror})") from None

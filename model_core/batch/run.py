"""A whole batch: hand out the families, record what comes back, and write the summary."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from model_core.batch import outputs
from model_core.batch.checks import checked_request
from model_core.batch.discovery.families import JOINS, Family, find_families
from model_core.batch.resuming.fingerprints import Fingerprint, Fingerprinter
from model_core.batch.resuming.journal import Journal, open_journal
from model_core.batch.summary import OK, Row, write_summary
from model_core.batch.tasks import FitTask, Outcome, ReadTask, Request, Task, TaskResults, failed_outcome
from model_core.batch.workers import (
    ATTEMPTS,
    MOST_WORKERS,
    ClusterWorkers,
    LocalWorkers,
    WorkerLost,
    Workers,
    usable_cores,
)
from model_core.errors import InputError, quoted
from model_core.files import PathLike, read_bytes
from model_core.models import registered_models

MOST_FAMILY_BYTES = 500_000_000
UNFINISHED = "not finished: run the batch again to resume"
_LOST = f"its worker died {ATTEMPTS} times, perhaps for lack of memory; the next run tries again"
# Matches no family, so that the next run does the work again.
_NO_FINGERPRINT = ""
_POLL_SECONDS = 0.1
_VERDICTS = ("good", "usable", "poor")


class Tally(NamedTuple):
    """How far a run has come, in rows of the summary. `total` grows where a family has several."""

    total: int = 0
    ok: int = 0
    failed: int = 0
    # Rows of an earlier run that still hold, and those whose files or settings have changed.
    reused: int = 0
    replaced: int = 0
    # Of those reused, the ones that another version of fetfit made.
    older: int = 0
    # The rows with each verdict.
    good: int = 0
    usable: int = 0
    poor: int = 0

    @property
    def done(self) -> int:
        return self.ok + self.failed

    def progress_sentence(self) -> str:
        """Return one sentence on how many devices have been fitted, and how many have failed."""
        fitted = "1 device was fitted" if self.ok == 1 else f"{self.ok} devices were fitted"
        return f"{fitted}, and {self.failed} failed." if self.failed else f"{fitted}."

    def sentence(self) -> str:
        """Return the counts, what was kept from an earlier run, and the verdicts, in a few sentences."""
        sentences = [self.progress_sentence()]
        if self.reused:
            sentences.append(
                f"{self.reused} {'was' if self.reused == 1 else 'were'} kept from an earlier run."
            )
        if self.older:
            sentences.append(
                f"{self.older} of those are from another version of fetfit; restart to refit them."
            )
        if self.replaced:
            sentences.append(f"{self.replaced} earlier result(s) replaced.")
        if verdicts := [f"{count} {level}" for level in _VERDICTS if (count := getattr(self, level))]:
            sentences.append(f"Verdicts: {', '.join(verdicts)}.")
        if self.done < self.total:
            sentences.append(f"Stopped with {self.total - self.done} to do; run it again to resume.")
        return " ".join(sentences)


@dataclass(frozen=True)
class Batch:
    folder: PathLike
    out: PathLike
    request: Request
    join: str = "name"
    # None for one on each core.
    workers: int | None = None
    scheduler: str | None = None
    restart: bool = False


def run_batch(
    batch: Batch,
    on_row: Callable[[Row, Tally], None] = lambda *_: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Tally:
    """Write the cards and the summary. After a stop, `done` is short of `total`."""
    _check_options(batch)
    batch = replace(batch, request=checked_request(batch.request))
    out = Path(batch.out)
    families = find_families(Path(batch.folder), out, batch.join)
    with open_journal(out) as journal:
        run = _Run(batch, journal, on_row, Tally(len(families)))
        try:
            run.work_through(families, should_stop)
        finally:
            # A cluster that cannot be reached should leave the last summary as it is.
            if run.tally.done or should_stop():
                write_summary(out / outputs.SUMMARY, lambda: run.rows(families))
    return run.tally


def _check_options(batch: Batch) -> None:
    if batch.join not in JOINS:
        raise InputError(f"files are joined by {' or '.join(JOINS)}, not {quoted(batch.join)}")
    if batch.workers is not None and batch.scheduler is not None:
        raise InputError("a cluster has its own workers; give a scheduler or a number of workers, not both")
    if batch.workers is not None and not 1 <= batch.workers <= MOST_WORKERS:
        raise InputError(f"the number of workers must be 1 to {MOST_WORKERS}, not {batch.workers}")


class _Job(NamedTuple):
    task: Task
    stem: str
    fingerprint: str
    part: int = 0
    parts: int = 1


@dataclass
class _Run:
    batch: Batch
    journal: Journal
    on_row: Callable[[Row, Tally], None]
    tally: Tally
    # How many families have been compared with the journal.
    _checked: int = 0
    _waiting: deque[_Job] = field(default_factory=deque)

    @cached_property
    def _fingerprinter(self) -> Fingerprinter:
        request = self.batch.request
        versions = (
            model.version for model in registered_models() if model.name == request.model.strip().lower()
        )
        return Fingerprinter(request, next(versions, ""))

    def work_through(self, families: list[Family], should_stop: Callable[[], bool]) -> None:
        scheduler = self.batch.scheduler
        workers: Workers = (
            LocalWorkers(self.batch.workers or usable_cores())
            if scheduler is None
            else ClusterWorkers(scheduler)
        )
        running: dict[Future[TaskResults], _Job] = {}
        try:
            while (running or self._waiting or self._checked < len(families)) and not should_stop():
                # Enough are submitted that no worker waits, and so few that memory stays flat.
                room = 2 * workers.count
                while len(running) < room and not should_stop():
                    if self._waiting:
                        job = self._waiting.popleft()
                        running[workers.submit(job.task)] = job
                    elif self._checked < len(families):
                        self._check_against_journal(families[self._checked])
                        self._checked += 1
                    else:
                        break
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    self._receive(running.pop(future), workers, future)
        finally:
            workers.close()

    def rows(self, families: list[Family]) -> Iterator[Row]:
        for index, family in enumerate(families):
            checked = index < self._checked
            yield from self.journal.rows(family.stem) if checked else ()
            if not (checked and self.journal.finished_parts(family.stem)[1]):
                yield failed_outcome(family.name, family.files, UNFINISHED).row

    def _check_against_journal(self, family: Family) -> None:
        contents = self._contents(family)
        fingerprint = self._fingerprinter.of(family, contents)
        replaced = 0
        if self.batch.restart:
            replaced = self.journal.discard_unless(family.stem, "restart")
        elif older := self._usable_from_another_version(family.stem, fingerprint):
            self._count(older=older)
        else:
            replaced = self.journal.discard_unless(family.stem, fingerprint.text)
        kept, (_, complete) = self.journal.rows(family.stem), self.journal.finished_parts(family.stem)
        self._count(replaced=replaced, reused=len(kept), total=len(kept) - complete)
        self.journal.restore_cards(family.stem)
        for row in kept:
            self._announce(row)
        if not complete:
            self._waiting.append(
                _Job(ReadTask(family, contents, self.batch.request), family.stem, fingerprint.text)
            )

    def _usable_from_another_version(self, stem: str, fingerprint: Fingerprint) -> int:
        """The number of the family's rows, if an upgrade is all that has changed and every one is ok.

        A failure is tried again, since this version may read or fit what the other could not. So is an
        unfinished family, whose parts this version may number differently.
        """
        recorded, rows = self.journal.fingerprints(stem), self.journal.rows(stem)
        if fingerprint.text in recorded or not all(map(fingerprint.has_inputs_of, recorded)):
            return 0
        _, complete = self.journal.finished_parts(stem)
        return len(rows) if complete and all(row["status"] == OK for row in rows) else 0

    def _contents(self, family: Family) -> tuple[bytes | str, ...]:
        contents: list[bytes | str] = []
        room = MOST_FAMILY_BYTES
        for file in family.files:
            path = Path(self.batch.folder, file)
            try:
                if path.is_dir():
                    raise InputError("not entered: it is a link to a folder, or may not be listed")
                if path.exists() and not path.is_file():
                    raise InputError("it is not a regular file")
                content = read_bytes(path)
                if (room := room - len(content)) < 0:
                    raise InputError(
                        f"the files to be joined exceed the limit of {MOST_FAMILY_BYTES // 10**6} MB"
                    )
                contents.append(content)
            except (InputError, OSError) as error:
                contents.append(str(error).replace(str(path), file))
        return tuple(contents)

    def _receive(self, job: _Job, workers: Workers, future: Future[TaskResults]) -> None:
        task = job.task
        try:
            answer = workers.answer(future)
        except WorkerLost:
            if isinstance(task, FitTask):
                lost = Outcome(task.row | {"status": _LOST})
            else:
                lost = failed_outcome(task.family.name, task.family.files, _LOST)
                # It stands for whichever parts are missing.
                job = job._replace(part=-1, parts=len(self.journal.finished_parts(job.stem)[0]) + 1)
            self._record_or_queue(job._replace(fingerprint=_NO_FINGERPRINT), lost)
            return
        if isinstance(task, FitTask):
            self._record_or_queue(job, answer[0])
            return
        done, _ = self.journal.finished_parts(job.stem)
        self._count(total=len(answer) - len(done) - 1)
        for part, each in enumerate(answer):
            if part not in done:
                self._record_or_queue(job._replace(part=part, parts=len(answer)), each)

    def _record_or_queue(self, job: _Job, each: Outcome | FitTask) -> None:
        if isinstance(each, FitTask):
            self._waiting.append(job._replace(task=each))
        else:
            self.journal.record(job.stem, job.part, job.parts, job.fingerprint, each)
            self._announce(each.row)

    def _count(self, **more: int) -> None:
        self.tally = self.tally._replace(**{name: getattr(self.tally, name) + n for name, n in more.items()})

    def _announce(self, row: Row) -> None:
        self._count(ok=row["status"] == OK, failed=row["status"] != OK)
        if (level := row.get("verdict")) in _VERDICTS:
            self._count(**{str(level): 1})
        self.on_row(row, self.tally)

"""A whole batch: hand out the families, record what comes back, and write the summary."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from model_core.batch import outputs
from model_core.batch.families import JOINS, Family, find_families
from model_core.batch.journal import Journal, open_journal
from model_core.batch.summary import OK, Row, write_summary
from model_core.batch.tasks import Answer, Fitting, Outcome, Reading, Request, Task, refusal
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
from model_core.fitting.setup.recipes import checked_recipe
from model_core.models import get_model, registered_models

MOST_FAMILY_BYTES = 500_000_000
UNFINISHED = "not finished: run the batch again to resume"
_LOST = f"its worker died {ATTEMPTS} times, perhaps for lack of memory; the next run tries again"
# Matches no family, so that the next run does the work again.
_NO_FINGERPRINT = ""
_POLL_SECONDS = 0.1


class Tally(NamedTuple):
    """`total` grows as families turn out to have several rows."""

    total: int = 0
    ok: int = 0
    failed: int = 0
    # Rows of an earlier run that still hold, and those whose files or settings have changed.
    reused: int = 0
    replaced: int = 0

    @property
    def done(self) -> int:
        return self.ok + self.failed

    def sentence(self) -> str:
        return (
            f"{self.ok} ok, {self.failed} not."
            + f" {self.reused} kept from an earlier run." * bool(self.reused)
            + f" {self.replaced} earlier result(s) replaced." * bool(self.replaced)
            + f" Stopped with {self.total - self.done} to do; run it again to resume."
            * (self.done < self.total)
        )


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
    _check(batch)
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


def _check(batch: Batch) -> None:
    """A mistake in the request is one error, not one for each device."""
    request = batch.request
    if batch.join not in JOINS:
        raise InputError(f"files are joined by {' or '.join(JOINS)}, not {quoted(batch.join)}")
    if batch.workers is not None and batch.scheduler is not None:
        raise InputError("a cluster has its own workers; give a scheduler or a number of workers, not both")
    if batch.workers is not None and not 1 <= batch.workers <= MOST_WORKERS:
        raise InputError(f"the number of workers must be 1 to {MOST_WORKERS}, not {batch.workers}")
    values = {**request.start, **request.fix}
    in_steps = [name for step in (request.recipe.steps if request.recipe else ()) for name in step.parameters]
    model = get_model(request.model, request.substrate).including([*values, *request.free, *in_steps])
    for name in (*values, *request.free):
        if model.find(name) or not (
            model.process_inputs.name_of(model, name) or model.find_small_signal(name)
        ):
            parameter = model.parameter(name)
            if (value := values.get(name)) is not None:
                parameter.check(value)
    if request.recipe:
        checked_recipe(request.recipe, model)


def _program_digest() -> bytes:
    """Results of other equations or readers must not be mixed in, whatever the version number says."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()


def _plain(value: object) -> object:
    """With the same text in every process, which the order of a set or a shortened array would not give."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if is_dataclass(value):
        return [_plain(getattr(value, each.name)) for each in fields(value)]
    if isinstance(value, Mapping):
        return sorted((key, _plain(each)) for key, each in value.items())
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    return sorted(value) if isinstance(value, frozenset) else value


class _Ticket(NamedTuple):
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
    _waiting: deque[_Ticket] = field(default_factory=deque)

    @cached_property
    def _settings_digest(self) -> bytes:
        versions = [model.version for model in registered_models() if model.name == self.batch.request.model]
        return hashlib.sha256(
            _program_digest() + ascii(_plain([self.batch.request, *versions])).encode()
        ).digest()

    def work_through(self, families: list[Family], should_stop: Callable[[], bool]) -> None:
        scheduler = self.batch.scheduler
        workers: Workers = (
            LocalWorkers(self.batch.workers or usable_cores())
            if scheduler is None
            else ClusterWorkers(scheduler)
        )
        running: dict[Future[Answer], _Ticket] = {}
        try:
            while (running or self._waiting or self._checked < len(families)) and not should_stop():
                # Enough in hand that no worker waits, and so few that memory stays flat.
                room = 2 * workers.count
                while len(running) < room and not should_stop():
                    if self._waiting:
                        ticket = self._waiting.popleft()
                        running[workers.submit(ticket.task)] = ticket
                    elif self._checked < len(families):
                        self._take_up(families[self._checked])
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
                yield refusal(family.name, family.files, UNFINISHED).row

    def _take_up(self, family: Family) -> None:
        contents = self._contents(family)
        digest = hashlib.sha256(self._settings_digest + ascii(family).encode())
        for content in contents:
            digest.update(
                hashlib.sha256(content if isinstance(content, bytes) else ascii(content).encode()).digest()
            )
        fingerprint = digest.hexdigest()
        replaced = self.journal.discard_unless(family.stem, "restart" if self.batch.restart else fingerprint)
        kept, (_, complete) = self.journal.rows(family.stem), self.journal.finished_parts(family.stem)
        self._count(replaced=replaced, reused=len(kept), total=len(kept) - complete)
        self.journal.restore_cards(family.stem)
        for row in kept:
            self._announce(row)
        if not complete:
            self._waiting.append(
                _Ticket(Reading(family, contents, self.batch.request), family.stem, fingerprint)
            )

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

    def _receive(self, ticket: _Ticket, workers: Workers, future: Future[Answer]) -> None:
        task = ticket.task
        try:
            answer = workers.answer(future)
        except WorkerLost:
            if isinstance(task, Fitting):
                lost = Outcome(task.row | {"status": _LOST})
            else:
                lost = refusal(task.family.name, task.family.files, _LOST)
                # It stands for whichever parts are missing.
                ticket = ticket._replace(part=-1, parts=len(self.journal.finished_parts(ticket.stem)[0]) + 1)
            self._take(ticket._replace(fingerprint=_NO_FINGERPRINT), lost)
            return
        if isinstance(task, Fitting):
            self._take(ticket, answer[0])
            return
        done, _ = self.journal.finished_parts(ticket.stem)
        self._count(total=len(answer) - len(done) - 1)
        for part, each in enumerate(answer):
            if part not in done:
                self._take(ticket._replace(part=part, parts=len(answer)), each)

    def _take(self, ticket: _Ticket, each: Outcome | Fitting) -> None:
        if isinstance(each, Fitting):
            self._waiting.append(ticket._replace(task=each))
        else:
            self.journal.record(ticket.stem, ticket.part, ticket.parts, ticket.fingerprint, each)
            self._announce(each.row)

    def _count(self, **more: int) -> None:
        self.tally = self.tally._replace(**{name: getattr(self.tally, name) + n for name, n in more.items()})

    def _announce(self, row: Row) -> None:
        self._count(ok=row["status"] == OK, failed=row["status"] != OK)
        self.on_row(row, self.tally)

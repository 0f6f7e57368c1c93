"""`fetfit batch`: a card and a row for each device in a folder."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from extractor_app.cli import user_models
from extractor_app.cli.options import (
    METHOD,
    MODEL,
    OUTPUT,
    PARAMETERS,
    READING,
    data_options,
    expand_wildcards,
    flag_option,
    parse_assignments,
    text_option,
    with_data_options,
)
from extractor_app.cli.output import print_warnings
from model_core import model_names
from model_core.errors import printable
from model_core.fitting.setup.recipe_file import read_recipe
from model_core.readers.options import Answers, checked_options

if TYPE_CHECKING:
    from model_core.batch.run import Tally
    from model_core.batch.summary import Row

Repeated = list[str] | None
_RUNNING = "Running"
_INTERRUPTED = 130
_SECONDS_BETWEEN_LINES = 5.0


@with_data_options
def batch_command(
    context: typer.Context,
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="Data files; subfolders count too.")],
    out: Annotated[
        str, text_option("--out", "FOLDER", "For the summary, the cards and the statistics.", OUTPUT)
    ],
    model: Annotated[
        str,
        text_option(
            "--model", "NAME", f"auto, a Verilog-A file, or one of {', '.join(model_names())}.", MODEL
        ),
    ] = "auto",
    substrate: Annotated[
        str | None, text_option("--substrate", "sp|vdsat", "Add a substrate current.", MODEL)
    ] = None,
    set_: Annotated[
        Repeated, text_option("--set", "P=V", "Start a parameter at a value.", PARAMETERS)
    ] = None,
    fix: Annotated[Repeated, text_option("--fix", "P[=V]", "Hold a parameter.", PARAMETERS)] = None,
    free: Annotated[Repeated, text_option("--free", "P", "Fit a held or tied parameter.", PARAMETERS)] = None,
    recipe: Annotated[str | None, text_option("--recipe", "FILE", "Fit by these steps.", METHOD)] = None,
    beside: Annotated[
        Repeated, text_option("--beside", "FILE", "C-V or noise for every device.", READING)
    ] = None,
    join: Annotated[
        str,
        text_option(
            "--join", "name|folder", "Read together the files of like name, or of one folder.", READING
        ),
    ] = "name",
    workers: Annotated[
        int | None, text_option("--workers", "N", "Processes; by default one a core.", _RUNNING)
    ] = None,
    scheduler: Annotated[
        str | None, text_option("--scheduler", "ADDRESS", "Run on a Dask cluster.", _RUNNING)
    ] = None,
    restart: Annotated[bool, flag_option("--restart", "Fit again what is already done.", _RUNNING)] = False,
    pins: user_models.Pins = None,
    module: user_models.Module = None,
) -> None:
    """Fit each device in a folder. Run it again to resume."""
    from model_core.batch import outputs
    from model_core.batch.page import write_statistics
    from model_core.batch.run import Batch, run_batch
    from model_core.batch.tasks import Request, read_beside

    fixed: dict[str, float | None] = dict.fromkeys(text for text in fix or () if "=" not in text)
    fixed |= parse_assignments("--fix", (text for text in fix or () if "=" in text))
    answers = Answers(**data_options(context))  # type: ignore[typeddict-item]
    request = Request(
        user_models.open_models(context.params | {"build_models": False}, ()) or model,
        checked_options(**answers),
        substrate,
        fixed,
        parse_assignments("--set", set_ or ()),
        tuple(free or ()),
        None if recipe is None else read_recipe(recipe),
        read_beside(expand_wildcards(beside or ()), answers),
    )
    with _stop_request() as stop, _progress() as show:
        tally = run_batch(Batch(folder, out, request, join, workers, scheduler, restart), show, stop.is_set)
    print(tally.sentence())
    print(f"Wrote {printable(str(Path(out, outputs.SUMMARY)))}")
    if tally.ok:
        print(f"Wrote the cards in {printable(str(Path(out, outputs.CARDS)))}")
    if tally.done < tally.total:
        raise typer.Exit(_INTERRUPTED)
    findings = write_statistics(Path(out))
    print_warnings(findings.notices)
    for path in findings.written:
        print(f"Wrote {printable(str(path))}")
    if not tally.ok:
        raise typer.Exit(1)


@contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """Ctrl-C, or a job system's SIGTERM, ends the run between two records."""
    stop = threading.Event()
    before = {
        number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _progress() -> Iterator[Callable[["Row", "Tally"], None]]:
    """A bar on a terminal, and elsewhere a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    from model_core.batch.summary import OK

    on_terminal, last_line = sys.stderr.isatty(), time.monotonic()
    columns = BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    bar = Progress(*columns, console=console, transient=True, disable=not on_terminal)
    task = bar.add_task("", total=None)

    def show(row: "Row", tally: "Tally") -> None:
        nonlocal last_line
        device, status, done, total = row["device"], str(row["status"]), tally.done, tally.total
        bar.update(task, completed=done, total=total)
        if status != OK:
            names_file = status.startswith(str(row["files"]).split(" | ")[0])
            reason = status if names_file else f"{device}: {status}"
            print(f"fetfit: warning: {printable(reason)}", file=sys.stderr)
        if not on_terminal and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            print(f"fetfit: {done} of {total}", file=sys.stderr)

    with bar if on_terminal else nullcontext():
        yield show

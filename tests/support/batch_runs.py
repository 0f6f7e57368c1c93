"""`fetfit batch` in a process of its own, to be watched and killed."""

import subprocess
import sys
import time
from concurrent.futures import Future
from pathlib import Path

import psutil

from model_core.batch.tasks import perform

ROOT = Path(__file__).parents[2]


def start_batch(folder, out, *flags):
    command = [
        sys.executable,
        "-m",
        "extractor_app",
        "batch",
        folder,
        "--model",
        "level1",
        "--out",
        out,
        *flags,
    ]
    return psutil.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)


def cards_in(out):
    return {card.name: card.stat().st_mtime_ns for card in (out / "cards").glob("*.lib")}


def wait_for_cards(run, out, count, seconds=60):
    deadline = time.monotonic() + seconds
    while len(cards_in(out)) < count:
        assert run.poll() is None, "the run ended first"
        assert time.monotonic() < deadline, "the run is stuck"
        time.sleep(0.02)


def are_gone(processes, seconds=20):
    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + seconds
    while any(map(is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not any(map(is_alive, processes))


class InProcess:
    """Stands in for the workers where a test is not about them, since each takes seconds to start."""

    def __init__(self, count):
        self.count = 1

    def submit(self, task):
        future = Future()
        future.set_result(task)
        return future

    def answer(self, future):
        return perform(future.result())

    def close(self):
        pass

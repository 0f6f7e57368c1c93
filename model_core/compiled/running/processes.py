"""The separate processes in which compiled models run: one for each thread that is asking.

A model is native code. Whatever it does there, fetfit lives on and says so.
"""

import atexit
import contextlib
import importlib.util
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

from model_core.compiled.compiler import INSTALL_EXTRA
from model_core.compiled.native.messages import STUCK_SECONDS, STUCK_STATUS, Describe, Evaluate
from model_core.errors import InputError, ModelFailure, printable

_WORKER = Path(__file__).parents[1] / "native" / "worker.py"
# A library runs code as it is loaded, and the process cannot watch itself meanwhile.
_MOST_DESCRIBING_SECONDS = 120.0
_REMEMBERED_FAILURES = 32


class _Process:
    def __init__(self) -> None:
        if importlib.util.find_spec("numba") is None:
            raise InputError(f"compiled models take an optional part of fetfit: run {INSTALL_EXTRA}")
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115  It lives as long as the process.
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(_WORKER)], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=self._errors, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )  # fmt: skip
        self._is_ready = False

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: bytes, most_seconds: float | None) -> Any:
        """Raises `ModelFailure` if the process ends instead."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        timer = threading.Timer(most_seconds, self._process.kill) if most_seconds else None
        try:
            if not self._is_ready:
                self._is_ready = bool(pickle.load(answers))
            if timer:
                timer.start()
            requests.write(request)
            requests.flush()
            return pickle.load(answers)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise ModelFailure(self._cause_of_death()) from None
        finally:
            if timer:
                timer.cancel()

    def _cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        status = self._process.returncode or 0
        if not self._is_ready:
            self._errors.seek(0)
            said = self._errors.read().decode(errors="replace").strip().splitlines() or ["it said nothing"]
            return f"cannot be run, as its process did not start: {printable(said[-1][:200])}"
        if status == STUCK_STATUS:
            return f"was ended after {STUCK_SECONDS:g} s on one point; it seems to loop for ever"
        return f"crashed ({signal.strsignal(-status) if status < 0 else f'exit status {status:#x}'})"

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        for stream in (self._process.stdin, self._process.stdout, self._errors):
            with contextlib.suppress(OSError):
                assert stream
                stream.close()


_lock = threading.Lock()
_idle: list[_Process] = []
# The window asks again at every repaint, and must not wait for the same crash each time.
_failures: dict[int, str] = {}


def ask(request: Describe | Evaluate, name: str) -> Any:
    """The answer of a process. Raises `ModelFailure`, calling the model `name`, or `InputError`."""
    packed = pickle.dumps(request, pickle.HIGHEST_PROTOCOL)
    if _failures and (known := _failures.get(hash(packed))):
        raise ModelFailure(known)
    process = _take_process()
    try:
        answer = process.ask(packed, _MOST_DESCRIBING_SECONDS if isinstance(request, Describe) else None)
    except ModelFailure as failure:
        process.end()
        message = f"the model {name} {failure}"
        with _lock:
            _failures[hash(packed)] = message
            if len(_failures) > _REMEMBERED_FAILURES:
                del _failures[next(iter(_failures))]
        raise ModelFailure(message) from None
    except BaseException:
        # After Ctrl+C its answer is still to come, and would be taken for the next one.
        process.end()
        raise
    with _lock:
        _idle.append(process)
    if isinstance(answer, InputError):
        raise InputError(f"{name}: {answer}")
    return answer


def _take_process() -> _Process:
    with _lock:
        while _idle:
            if (process := _idle.pop()).is_alive:
                return process
            process.end()
    return _Process()


@atexit.register
def end_processes() -> None:
    """End those that are idle. New ones start when they are needed."""
    with _lock:
        while _idle:
            _idle.pop().end()


if hasattr(os, "register_at_fork"):
    # A forked child must not talk through its parent's pipes.
    os.register_at_fork(after_in_child=_idle.clear)

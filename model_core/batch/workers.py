"""Workers on this computer or on a Dask cluster, behind one interface."""

import io
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import lru_cache
from typing import Any, Protocol

import cloudpickle

from model_core.batch.tasks import Task, TaskResults, perform
from model_core.errors import InputError, quoted
from model_core.measurements import register_kind, registered_kinds, unregister_kind
from model_core.models import register_model, registered_models

MOST_WORKERS = 512
ATTEMPTS = 3
CONNECT_SECONDS = 20
# Each core has a worker already, so threads inside one would only compete.
_ONE_THREAD = dict.fromkeys(
    (
        "FETFIT_THREADS",
        "OPENBLAS_NUM_THREADS",
        "OMP_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
# Ctrl-C reaches the whole process group, and is for the run to handle.
_SERVE = f"import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); from {__name__} import serve; serve()"


class WorkerLost(Exception):
    """Every worker that took the task died."""


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def submit(self, task: Task) -> Future[Any]: ...

    def answer(self, future: Future[Any]) -> TaskResults: ...

    def close(self) -> None: ...


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _packed_registries() -> bytes:
    """The models and kinds registered at run time. They hold code that a worker may have no way to import."""
    try:
        return bytes(cloudpickle.dumps((registered_models(), registered_kinds())))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"a registered model or kind cannot be sent to the workers ({error})") from None


@lru_cache(maxsize=1)
def _register(registries: bytes) -> None:
    models, kinds = pickle.loads(registries)
    for model in models:
        register_model(model)
    # A cluster's worker outlives a run, and an earlier run's kinds would go on claiming files.
    for kind in registered_kinds():
        unregister_kind(kind.name)
    for kind in kinds:
        register_kind(kind)


class _Pickler(pickle.Pickler):
    """Names the class of a registered kind by that kind, which both ends know."""

    def reducer_override(self, value: Any) -> Any:
        kinds = registered_kinds() if isinstance(value, type) else ()
        return next(((_class_of, (kind.name,)) for kind in kinds if kind.holds is value), NotImplemented)


def _class_of(name: str) -> type:
    return next(kind.holds for kind in registered_kinds() if kind.name == name)


def _packed(value: Task | TaskResults) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()


def _perform_with(registries: bytes, task: bytes) -> bytes:
    _register(registries)
    return _packed(perform(pickle.loads(task)))


def serve() -> None:
    """A worker's life. It ends with its pipes, so a killed run leaves no worker behind."""
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        pickle.dump(None, answers)
        while True:
            answers.flush()
            pickle.dump(_perform_with(*pickle.load(requests)), answers)
    os._exit(0)


class LocalWorkers:
    """A thread tends each process. In a ProcessPoolExecutor, one death would fail every task in hand."""

    def __init__(self, count: int) -> None:
        self.count, self._registries = count, _packed_registries()
        self._threads = ThreadPoolExecutor(count)
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._started: list[subprocess.Popen[bytes]] = []
        self._lock, self._closed, self._ever_ready = threading.Lock(), False, False

    def submit(self, task: Task) -> Future[TaskResults]:
        return self._threads.submit(self._perform, task)

    def answer(self, future: Future[TaskResults]) -> TaskResults:
        return future.result()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._started:
            _bury(process)

    def _perform(self, task: Task) -> TaskResults:
        for _ in range(ATTEMPTS):
            try:
                process, is_new = self._idle.get_nowait(), False
            except queue.Empty:
                process, is_new = self._start(), True
            assert process.stdin and process.stdout
            try:
                if is_new:
                    pickle.load(process.stdout)
                    self._ever_ready = True
                pickle.dump((self._registries, _packed(task)), process.stdin)
                process.stdin.flush()
                answer: TaskResults = pickle.loads(pickle.load(process.stdout))
            except (EOFError, OSError, pickle.UnpicklingError):
                _bury(process)
            else:
                self._idle.put(process)
                return answer
        raise (
            WorkerLost
            if self._ever_ready
            else InputError(f"no worker could be started with {sys.executable}")
        )

    def _start(self) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(os.path.realpath(entry) for entry in sys.path)
        with self._lock:
            if self._closed:
                raise CancelledError
            try:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _SERVE], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )  # fmt: skip
            except OSError as error:
                raise InputError(f"no worker could be started ({error.strerror})") from None
            self._started.append(process)
        return process


def _bury(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    # Leaving the block closes the pipes and waits.
    with suppress(OSError), process:
        pass


def _perform_on_cluster(registries: bytes, task: bytes) -> bytes:
    os.environ["FETFIT_THREADS"] = "1"
    return _perform_with(registries, task)


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'fetfit[cluster]'") from None
        # It would print a traceback for a lost scheduler, which `_failure` reports in plain words.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        self._address, self._registries = quoted(address), _packed_registries()
        if not address.strip():
            raise InputError("the scheduler's address is empty; write it as tcp://HOST:PORT")
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise InputError(f"no Dask scheduler answers at {self._address} ({error})") from None
        try:
            self._client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            self._client.close()
            raise InputError(f"the scheduler at {self._address} has no workers") from None
        self._executor = self._client.get_executor(pure=False)

    @property
    def count(self) -> int:
        """Asked anew each time, since workers come and go."""
        try:
            return max(1, sum(self._client.nthreads().values()))
        except Exception as error:
            raise self._failure(error) from None

    def submit(self, task: Task) -> Future[bytes]:
        try:
            future: Future[bytes] = self._executor.submit(
                _perform_on_cluster, self._registries, _packed(task)
            )
        except Exception as error:
            raise self._failure(error) from None
        return future

    def answer(self, future: Future[bytes]) -> TaskResults:
        from distributed import KilledWorker

        try:
            results: TaskResults = pickle.loads(future.result())
        except KilledWorker:
            raise WorkerLost from None
        except Exception as error:
            raise self._failure(error) from None
        return results

    def close(self) -> None:
        self._client.close()

    def _failure(self, error: Exception) -> InputError:
        cause = f"{type(error).__name__}: {str(error)[:200]}".removesuffix(": ")
        return InputError(
            f"the cluster at {self._address} failed ({cause}). "
            "Its scheduler and workers must be running, with this version of fetfit. "
            "Finished results are kept; run again to resume"
        )

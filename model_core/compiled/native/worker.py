"""The process itself. It is run as a script, and answers pickled requests until its input ends."""

import os
import pickle
import signal
import sys
import threading
import time
import types
from collections.abc import Callable
from pathlib import Path

_WATCH_SECONDS = 0.25


def _skip_package_imports() -> None:
    """Importing model_core would load pandas and every model, which doubles the time that a start takes."""
    folder = Path(__file__).resolve().parents[1]
    for name, path in (("model_core", folder.parent), ("model_core.compiled", folder)):
        package = sys.modules[name] = types.ModuleType(name)
        package.__path__ = [str(path)]


def _watch(progress: Callable[[], int], limit: float, status: int) -> None:
    """End the process once it burns time without progress. Time on the wall would punish a busy machine."""
    seen, since, parent = progress(), time.process_time(), os.getppid()
    while os.getppid() == parent:
        before = time.process_time()
        time.sleep(_WATCH_SECONDS)
        is_idle = time.process_time() - before < 0.002
        if progress() != seen or is_idle:
            seen, since = progress(), time.process_time()
        elif time.process_time() - since > limit:
            break
    os._exit(status)


def main() -> None:
    # Ctrl+C is for the parent, which may still want the errors of a stopped fit.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A model may print, and that must not get among the answers.
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    _skip_package_imports()
    from model_core.compiled.native import declarations, library, messages
    from model_core.errors import InputError

    library.compile_kernel()
    limits = messages.STUCK_SECONDS, messages.STUCK_STATUS
    threading.Thread(
        target=_watch, args=(lambda: int(library.BENCH["progress"][0]), *limits), daemon=True
    ).start()
    answer: object = "ready"
    while True:
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
        try:
            request = pickle.load(requests)
        except EOFError:
            os._exit(0)
        try:
            modules = library.modules_in(request.library)
            if isinstance(request, messages.Describe):
                answer = [declarations.declarations(each, request.with_ranges) for each in modules.values()]
            else:
                answer = modules[request.module].evaluate(request)
        except InputError as error:
            answer = error


if __name__ == "__main__":
    main()

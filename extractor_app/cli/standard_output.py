"""A full disk or a closed pipe behind standard output, as one plain message."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO, cast

from model_core import InputError


class _Guarded:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._reported():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._reported():
            self._stream.flush()

    @contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Python flushes once more on leaving, and would add a complaint of its own.
            with suppress(OSError, ValueError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            raise InputError(f"standard output cannot be written ({error.strerror or error})") from None


@contextmanager
def guarded_output() -> Iterator[None]:
    """Inside it, a failure to write standard output raises `InputError`."""
    # Under pythonw there is none.
    if sys.stdout is None:
        yield
        return
    guarded = _Guarded(sys.stdout)
    with redirect_stdout(cast(TextIO, guarded)):
        try:
            yield
        finally:
            guarded.flush()

"""What fetfit tells the user when input is wrong or doubtful."""

from dataclasses import dataclass, field


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and is fit to show as it is."""


class ModelFailure(InputError):
    """A compiled model has crashed, does not return, or has not been built. Other values may still work."""


class Stopped(Exception):
    """The user has cancelled a long job."""


@dataclass(frozen=True)
class Notice:
    """A warning: a stable `code` for scripts and a `message` for people. No code parses the message."""

    code: str
    message: str
    # What it is about, by name. Notices with the same code and message are equal.
    device_names: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    parameters: tuple[str, ...] = field(default=(), compare=False, kw_only=True)


def error_at(file: str, line: int | None, cause: str) -> InputError:
    return InputError(f"{file}: {cause}" if line is None else f"{file}, line {line}: {cause}")


def printable(text: str) -> str:
    """Escape line breaks and control characters, so that a user's text stays one inert line."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str, limit: int = 60) -> str:
    return f"'{printable(text[:limit])}{'...' if len(text) > limit else ''}'"

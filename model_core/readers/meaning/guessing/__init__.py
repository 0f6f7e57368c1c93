"""Roles for the columns that neither the user, the format nor a plain heading has assigned."""

from model_core.errors import Notice
from model_core.readers.meaning.guessing.assignment import Assignment
from model_core.readers.meaning.guessing.loose_headings import guess_loose_headings
from model_core.readers.meaning.guessing.plain_headings import guess_current, guess_drain, guess_temperature
from model_core.readers.meaning.guessing.unnamed import guess_unnamed

# The surest first. Each sees what those before it have assigned.
_GUESSERS = (guess_loose_headings, guess_current, guess_drain, guess_unnamed, guess_temperature)


def with_guesses(known: Assignment) -> tuple[Assignment, list[Notice]]:
    """Every guess is told in a warning."""
    notices = []
    for guesser in _GUESSERS:
        if guess := guesser(known):
            known = known.with_guess(guess)
            notices.append(Notice("column-assumed", f"{known.block.file}: {', and '.join(guess.told)}"))
    return known, notices

"""How the library tells users about their input."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from itertools import islice

_MOST_LISTED = 12
_MOST_COMPARED = 20_000
_MOST_COLLECTED = 100
_NOT_THE_USERS = ("epinetics.", "functools", "contextlib")  # modules
# Not a filter of `warnings`, which all threads share.
_COLLECTED: ContextVar[list[str] | None] = ContextVar("notes that are held back", default=None)


class InputError(ValueError):
    """Input that cannot be used. The message says what, where and how to mend it."""


class InputNote(UserWarning):
    """Input that was used, but changed or understood in a way worth knowing."""


def note(message: str) -> None:
    """Issue an `InputNote` that points at the user's line, not at ours."""
    if (collected := _COLLECTED.get()) is not None:
        if message not in collected and len(collected) < _MOST_COLLECTED:
            collected.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputNote, stacklevel=level)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """Gives a list that takes the notes, each once, in place of their being issued."""
    collected: list[str] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def without_notes() -> AbstractContextManager[object]:
    """For input that has been checked, and noted, once already."""
    return collecting_notes()


def unknown(kind: str, given: object, valid: Iterable[object], *, where: str = "") -> InputError:
    """The error for a name that is not among `valid`, with the nearest one suggested."""
    options = list(islice(valid, _MOST_COMPARED))
    by_spelling = {str(option).casefold(): option for option in options}
    nearest = difflib.get_close_matches(str(given).casefold(), by_spelling, n=1)
    message = f"Unknown {kind} {given!r}{' ' + where if where else ''}."
    if nearest:
        message += f" Did you mean {by_spelling[nearest[0]]!r}?"
    if not options:
        return InputError(f"{message} There are none.")
    listed = ", ".join(repr(option) for option in options[:_MOST_LISTED])
    return InputError(f"{message} Choose from {listed}{', …' * (len(options) > _MOST_LISTED)}.")

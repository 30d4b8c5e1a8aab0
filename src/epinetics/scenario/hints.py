"""Hints in the terms of a scenario: each option is a key in one of its tables."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias, cast

from epinetics._base.hints import Setting, as_arguments, hints_spelled
from epinetics._base.text import series_in_words
from epinetics.io.options import as_scenario_values
from epinetics.io.toml_text import inline_value, key_text
from epinetics.scenario.options import run_keys

Keys: TypeAlias = tuple[str | int, ...]  # from the top of a scenario; a number is a list's entry
ByKeys: TypeAlias = Mapping[Keys, Any]

_VERBS_WITH_TABLES = ("solve", "sweep", "compare", "fit", "forecast", "infer")


def as_keys(values: ByKeys) -> str:
    """As in 'time = 3 and unit = "day" in [network]'."""
    by_table: dict[Keys, list[str]] = {}
    for keys, value in values.items():
        shown = "…" if value is ... else inline_value(value)
        by_table.setdefault(keys[:-1], []).append(f"{keys[-1]} = {shown}")
    return " and ".join(
        f"{series_in_words(lines)} in {_table_name(keys)}" for keys, lines in by_table.items()
    )


_AS_FLAGS: ContextVar[Callable[[ByKeys], str] | None] = ContextVar("a command's", default=None)


@contextmanager
def hints_as_flags(spelling: Callable[[ByKeys], str]) -> Iterator[None]:
    """For the command line, which reaches the same keys without a file."""
    token = _AS_FLAGS.set(spelling)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


def hints_for_table(*keys: str | int) -> AbstractContextManager[None]:
    """While a file is read whose options are in this table."""
    return _hints(lambda option: (*keys, option), has_flags=len(keys) == 1)


def hints_for_verb(verb: str) -> AbstractContextManager[None]:
    """While a verb works. Its options are in [run], or in the table that has its name."""

    def keys_of(option: str) -> Keys | None:
        if option in run_keys():
            return "run", option
        return (verb, option) if verb in _VERBS_WITH_TABLES else None

    return _hints(keys_of, has_flags=True)


def _hints(keys_of: Callable[[str], Keys | None], has_flags: bool) -> AbstractContextManager[None]:
    as_flags = _AS_FLAGS.get()

    def spelling(options: Mapping[str, Any]) -> str:
        values = {keys_of(name): value for name, value in as_scenario_values(options).items()}
        if None in values:
            return as_arguments(options)
        return (as_flags or as_keys)(cast(ByKeys, values))

    setting: Setting = "shell" if as_flags and has_flags else "scenario"
    return hints_spelled(spelling, setting)


def _table_name(keys: Keys) -> str:
    *above, last = keys
    name = ".".join(key_text(key) for key in keys if isinstance(key, str))
    if isinstance(last, int):
        return f"part {last + 1} of [[{name}]]"
    numbers = [key for key in above if isinstance(key, int)]
    return f"[{name}]" + "".join(f" of part {number + 1}" for number in reversed(numbers))

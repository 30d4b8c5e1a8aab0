"""Hints as the flags of the running command, quoted for a shell."""

import inspect
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from epinetics._base.errors import InputError
from epinetics.cli.values import condition_texts, path_text, value_text
from epinetics.io.toml_text import inline_value

Flags = Callable[..., dict[str, Any]]  # declares flags as its parameters; gives values by path


@dataclass(frozen=True)
class FlagSpelling:
    """Spells values, by their keys in a scenario, as words to add to a command line.

    A flag is offered only if the command would make that very value of it. All else is a --set.
    """

    groups: Sequence[Flags]
    flagged: Mapping[str, Any]  # by path, what the line's flags have given
    changed: Mapping[str, Any]  # and what its --set have, which a flag would not override

    def __call__(self, values: Mapping[Any, Any]) -> str:
        words = (self._words(path_text(keys), keys[-1], value) for keys, value in values.items())
        return " ".join(words)

    def _words(self, path: str, option: str, value: Any) -> str:
        is_changed = any(f"{other}.".startswith(f"{path}.") for other in self.changed)
        for group in () if is_changed else self.groups:
            for name in inspect.signature(group).parameters.keys() & {option, f"{option}_column"}:
                if words := self._as_flag(group, name, path, value):
                    return words
        return "--set " + quoted(f"{path}={'…' if value is ... else value_text(value)}")

    def _as_flag(self, group: Flags, name: str, path: str, value: Any) -> str | None:
        flag = name.replace("_", "-")
        if value is ...:
            return f"--{flag}" if path in _made(group, name, None) else None
        if isinstance(value, bool):
            is_switch = _made(group, name, value).get(path) is value
            return f"--{'' if value else 'no-'}{flag}" if is_switch else None
        if isinstance(value, int | float) and _takes_numbers(group, name):
            return f"--{flag} {value!r}" if _made(group, name, value).get(path) == value else None
        if name == "where":
            return self._as_conditions(group, path, value)
        plain = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        if name == "outcome":  # which takes a list, and may be repeated
            is_new = path in _made(group, name, None) and path not in self.flagged
            return f"--outcome {quoted(plain)}" if is_new else None
        for text in (plain, inline_value(value)):
            if text and text.isprintable() and _made(group, name, text).get(path) == value:
                return f"--{flag} {quoted(text)}"
        return None

    def _as_conditions(self, group: Flags, path: str, where: Mapping[str, Any]) -> str | None:
        """--where adds to those before it, so it cannot take one of them back."""
        wanted, before = condition_texts(where), condition_texts(self.flagged.get(path) or {})
        if not wanted or before is None or path not in _made(group, "where", None):
            return None
        added = [text for text in wanted if text not in before]
        if not added or not set(before) <= set(wanted):
            return None
        return " ".join(f"--where {quoted(text)}" for text in added)


def quoted(text: str) -> str:
    """Text has quotes even where a shell needs none, to set it off from a full stop."""
    word = shlex.quote(text)
    return f"'{word}'" if word == text and not text.isdecimal() else word


def _takes_numbers(group: Flags, name: str) -> bool:
    kind, *_ = get_args(inspect.signature(group).parameters[name].annotation)
    return float in get_args(kind)


def _made(group: Flags, name: str, argument: Any) -> dict[str, Any]:
    """What a group makes of one of its flags; nothing if that takes no such argument."""
    try:
        return group(**{name: argument})
    except InputError:
        return {}

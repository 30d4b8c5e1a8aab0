"""The questions that were put about a file, and those of the user's answers that fit them."""

import json
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

from epinetics.explorer.reading.wording import WHERE, answer_label, wording_of

MOST_CHOICES = 5_000  # enough for the counties of the United States


class Form:
    """Only an answer to a question that has been asked can become an option of a reader."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self.given = {key: value for key, value in given.items() if value}
        self.answers: dict[str, Any] = {}
        self.needed: set[str] = set()
        self._choices: dict[str, dict[str, Any]] = {}  # by key, and then by the page's value

    def ask(
        self, key: str, choices: Iterable[Any] = (), fits: Callable[[Any], bool] | None = None
    ) -> Any:
        """The answer, or None. It must be a choice or else one that `fits`, as a hint's does."""
        listed = [*wording_of(key).fixed, *islice(choices, MOST_CHOICES)]
        by_value = self._choices[key] = {_as_value(choice): choice for choice in listed}
        if (value := self.given.get(key)) is not None:
            if value not in by_value and fits and fits(answer := _from_value(value)):
                by_value[value] = answer
            if value in by_value:
                self.answers[key] = by_value[value]
        return self.answers.get(key)

    def withdraw(self, key: str) -> None:
        self._choices.pop(key, None)
        self.answers.pop(key, None)

    def has_asked(self, key: str) -> bool:
        return key in self._choices

    def follow(self, hint: Mapping[str, Any]) -> None:
        """Marks the questions that a reader's hint is about, and offers its answers."""
        for key, answer in hint.items():
            if key == "where":
                self.needed |= {each for each in self._choices if each.startswith(WHERE)}
            elif key in self._choices and self.answers.get(key) != answer:
                self.needed.add(key)
                if answer is not ...:
                    self.offer(key, answer)

    def offer(self, key: str, answer: Any) -> None:
        """One more choice, which the question must be ready to accept when it is next asked."""
        labels = (answer_label(key, choice) for choice in self._choices[key].values())
        if answer_label(key, answer) not in labels:
            self._choices[key][_as_value(answer)] = answer

    def questions(self) -> list[dict[str, Any]]:
        return [self._question(key) for key, choices in self._choices.items() if choices]

    def _question(self, key: str) -> dict[str, Any]:
        wording = wording_of(key)
        labels = {value: answer_label(key, each) for value, each in self._choices[key].items()}
        labels = {"": wording.unanswered} | labels
        given = self.given.get(key)
        return {
            "key": key,
            "label": wording.label,
            "choices": [{"value": value, "label": label} for value, label in labels.items()],
            "chosen": given if given in labels else "",
            "needed": key in self.needed,
        }


def is_label(answer: Any) -> bool:
    """Whether it can name a column, a node or a cell's value."""
    return type(answer) in (str, int)


def are_labels(answer: Any) -> bool:
    return isinstance(answer, list) and bool(answer) and all(map(is_label, answer))


def _as_value(answer: Any) -> str:
    """JSON, but a plain word stays as it is. The empty value is for no answer."""
    is_word = isinstance(answer, str) and answer.isidentifier() and _from_value(answer) == answer
    return answer if is_word else json.dumps(answer)


def _from_value(value: str) -> Any:
    try:
        return json.loads(value)
    except (ValueError, RecursionError):
        return value

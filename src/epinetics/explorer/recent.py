"""The last few things that were costly to make."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from epinetics._base.errors import collecting_notes, note
from epinetics._execution.threads import check_stop

Value = TypeVar("Value")
PATIENCE = 0.01  # seconds between two looks at whether a wait is still of use


class Recent(Generic[Value]):
    """Up to `most` values and `most_bytes`, though always the newest. Threads may share it."""

    def __init__(
        self, most: int, most_bytes: float = 0, size: Callable[[Value], float] = lambda _: 0
    ) -> None:
        self._most, self._most_bytes, self._size = most, most_bytes, size
        self._kept: OrderedDict[Hashable, tuple[Value, list[str], float]] = OrderedDict()
        self._making: set[Hashable] = set()
        self._changed = threading.Condition()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._kept

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """It is made once, however many ask. Each of them gets the notes from its making."""
        with self._changed:
            while key in self._making:
                check_stop()
                self._changed.wait(PATIENCE)
            if (entry := self._kept.get(key)) is not None:
                self._kept.move_to_end(key)
            else:
                self._making.add(key)
        value, notes, _ = entry or self._make(key, make)
        for message in notes:
            note(message)
        return value

    def _make(self, key: Hashable, make: Callable[[], Value]) -> tuple[Value, list[str], float]:
        try:
            with collecting_notes() as notes:
                value = make()
            entry = value, notes, self._size(value)
            with self._changed:
                self._kept[key] = entry
                while len(self._kept) > 1 and self._is_full():
                    self._kept.popitem(last=False)
            return entry
        finally:
            with self._changed:
                self._making.remove(key)
                self._changed.notify_all()

    def _is_full(self) -> bool:
        n_bytes = sum(size for *_, size in self._kept.values())
        return len(self._kept) > self._most or n_bytes > self._most_bytes

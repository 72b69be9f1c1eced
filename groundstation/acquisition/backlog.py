"""The queue between two threads: whoever puts never waits, and what does not fit is counted."""

import threading
from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Backlog(Generic[Item]):
    """Holds items up to a total weight, such as bytes or samples. Past that the oldest are dropped."""

    def __init__(self, capacity: int, least_weight: int = 1) -> None:
        self.dropped = 0  # by weight
        self.closed = False  # nothing more will be put
        self._capacity, self._least_weight = capacity, least_weight  # an item takes room however little it holds
        self._items: deque[tuple[Item, int]] = deque()
        self._weight = 0
        self._changed = threading.Condition(threading.Lock())

    def __len__(self) -> int:
        return len(self._items)

    def put(self, item: Item, weight: int) -> None:
        with self._changed:
            self._items.append((item, weight))
            self._weight += max(weight, self._least_weight)
            while self._weight > self._capacity and len(self._items) > 1:
                self.dropped += self._pop()[1]
            self._changed.notify()

    def take(self, timeout_s: float = 0.0) -> Item | None:
        """The oldest item, after waiting up to `timeout_s` for one."""
        with self._changed:
            if not self._items and not self.closed and timeout_s > 0:
                self._changed.wait(timeout_s)
            return self._pop()[0] if self._items else None

    def take_all(self) -> list[Item]:
        with self._changed:
            items, self._items, self._weight = self._items, deque(), 0
        return [item for item, _ in items]

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self._changed.notify_all()

    def _pop(self) -> tuple[Item, int]:
        item, weight = self._items.popleft()
        self._weight -= max(weight, self._least_weight)
        return item, weight

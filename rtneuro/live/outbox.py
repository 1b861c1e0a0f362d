"""Trials and updates on their way to whoever iterates over a session."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from rtneuro.feedback.update import Update
from rtneuro.pipeline import Trial

_MOST_UPDATES = 10_000


class Outbox:
    """Loses no trial. If many go unread, the oldest give up their arrays to bound the memory.

    Of unread updates only the newest are kept, and they come before trials.
    """

    def __init__(self, most_with_arrays: int) -> None:
        self._most = most_with_arrays
        self._light: deque[Trial] = deque()
        self._full: deque[Trial] = deque()
        self._updates: deque[Update] = deque(maxlen=_MOST_UPDATES)
        self._changed = threading.Condition(threading.Lock())
        self._closed = False

    def put(self, trial: Trial) -> None:
        """Add a trial."""
        with self._changed:
            self._full.append(trial)
            if len(self._full) > self._most:
                self._light.append(replace(self._full.popleft(), _own=None))
            self._changed.notify_all()

    def put_update(self, update: Update) -> None:
        """Add an update of the feedback."""
        with self._changed:
            self._updates.append(update)
            self._changed.notify_all()

    def close(self) -> None:
        """Say that nothing more will come."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def __iter__(self) -> Iterator[Trial | Update]:
        while True:
            with self._changed:
                while not (queue := self._updates or self._light or self._full):
                    if self._closed:
                        return
                    self._changed.wait(0.2)  # Windows delivers Ctrl-C only between waits
                item = queue.popleft()
            yield item

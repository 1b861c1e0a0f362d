"""The window's process."""

import contextlib
import os
import pickle
import sys
from collections.abc import Callable
from typing import Any


class Proxy:
    """Stands in for a `Source` in the process that started this one."""

    def __init__(self) -> None:
        self._answers = sys.stdin.buffer
        # Whatever a library prints must not end up among the questions.
        self._questions = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def ask(*arguments: Any) -> Any:
            try:
                pickle.dump((name, arguments), self._questions)
                self._questions.flush()
                answer = pickle.load(self._answers)
            except (EOFError, OSError, pickle.UnpicklingError):
                os._exit(0)  # the run's process is gone
            if isinstance(answer, Exception):
                raise answer
            return answer

        return ask


def main(source: Any, viewer: str) -> None:
    """Show the window until it is closed."""
    from PySide6.QtWidgets import QApplication

    application = QApplication(["rtneuro"])
    if viewer == "participant":
        from rtneuro.monitor.participant import ParticipantDisplay

        display = ParticipantDisplay(source)
        display.present()
    else:
        from rtneuro.monitor.window import Window

        with contextlib.suppress(AttributeError, OSError):
            os.nice(10)  # where cores are few, the analysis goes first
        window = Window(source)
        window.show()
    application.exec()


if __name__ == "__main__":
    main(Proxy(), sys.argv[1])

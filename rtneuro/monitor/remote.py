"""Starting the window's process, and answering it over its standard streams."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from typing import Self

from rtneuro.errors import log
from rtneuro.live.session import Session
from rtneuro.monitor.sources import LiveSource, Source, StoredSource
from rtneuro.output.folder import StoredRun

_CARRY_ON = "Going on in the terminal; --headless does so from the start."


class Monitor:
    """Shows a run in a window for the length of a `with` block, or says why it cannot."""

    def __init__(self, run: Session | StoredRun, viewer: str = "operator") -> None:
        self._viewer = viewer
        self._source: Source = LiveSource(run) if isinstance(run, Session) else StoredSource(run)
        self._outlook = _CARRY_ON if isinstance(run, Session) else "The figures are in report.html."
        self._process: subprocess.Popen[bytes] | None = None
        self._leaving, self._closed = threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
        if sys.platform == "linux" and not any(map(os.environ.get, displays)):
            self._give_up("there is no display")
            return self
        self._messages = tempfile.TemporaryFile()
        try:
            # In a group of its own, Ctrl-C does not reach it. With -P it imports nothing from the
            # user's working folder.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "rtneuro.monitor", self._viewer],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._messages,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            self._messages.close()
            self._give_up(str(error))
        else:
            threading.Thread(target=self._serve, name="monitor", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        if self._process:
            self._process.kill()
        self._closed.wait()

    def wait(self, timeout: float) -> bool:
        """Wait for the window to close, and tell whether it has."""
        return self._closed.wait(timeout)

    def _give_up(self, reason: str) -> None:
        what = "monitor" if self._viewer == "operator" else "participant's display"
        log.warning("The %s is not shown: %s.\n%s", what, reason.rstrip("."), self._outlook)
        self._closed.set()

    def _serve(self) -> None:
        process = self._process
        assert process and process.stdin and process.stdout  # noqa: PT018
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), process:
            while True:
                name, arguments = pickle.load(process.stdout)
                try:
                    answer = getattr(self._source, name)(*arguments)
                except Exception as error:
                    answer = RuntimeError(repr(error))
                pickle.dump(answer, process.stdin)
                process.stdin.flush()
        with self._messages:
            self._messages.seek(0)
            said = self._messages.read().decode(errors="replace").split("\n")
        if process.wait() and not self._leaving.is_set():
            lines = [line.strip() for line in said if line.strip() and not line.startswith(" ")]
            self._give_up(" ".join(lines[-5:]) or f"it ended with status {process.returncode}")
        self._closed.set()

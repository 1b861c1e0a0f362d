"""The plots of the window. A module here that defines a `Panel` with a rank is picked up."""

import importlib
import inspect
import pkgutil

from rtneuro.monitor.panels.base import Panel
from rtneuro.monitor.state import State


def panels_for(state: State) -> list[Panel]:
    """Make the panels that a run calls for, in the order of the window."""
    kinds: set[type[Panel]] = set()
    for found in pkgutil.iter_modules(__path__):
        classes = inspect.getmembers(
            importlib.import_module(f"{__name__}.{found.name}"), inspect.isclass
        )
        kinds |= {kind for _, kind in classes if issubclass(kind, Panel) and hasattr(kind, "rank")}
    panels = []
    for kind in sorted(kinds, key=lambda kind: kind.rank):
        for subject in kind.subjects(state):
            panels.append(kind())
            panels[-1].subject = subject
    return panels

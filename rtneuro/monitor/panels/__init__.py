"""The plots of the window. A module here that defines a `Panel` is picked up."""

import importlib
import pkgutil

from rtneuro.monitor.panels.base import Panel


def all_panels() -> list[type[Panel]]:
    """Find every kind of panel, in the order of the window."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return sorted(Panel.__subclasses__(), key=lambda kind: kind.rank)

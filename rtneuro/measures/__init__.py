"""What is computed from trials. A module here that defines a `Measure` is picked up by name."""

import importlib
import pkgutil
from functools import cache

from rtneuro.measures.base import Measure


@cache
def registry() -> dict[str, type[Measure]]:
    """Find every measure, keyed by the name of its table in a config."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return {kind.name: kind for kind in sorted(Measure.__subclasses__(), key=lambda k: k.rank)}

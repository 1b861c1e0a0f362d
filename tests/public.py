"""Lists every public name. `python tests/public.py` prints the list."""

import inspect
import re
import runpy
from pathlib import Path

import replay
import rtneuro
from rtneuro.config import presets
from rtneuro.feedback.features import BUILT_IN

ROOT = Path(__file__).parents[1]
ATTRIBUTES = {
    rtneuro.Pipeline: "mark push finish next_run results delay warnings",
    rtneuro.Session: "stop wait results summary change __iter__",
    rtneuro.Trial: "running __getitem__",
    replay.Player: "join",
    type(rtneuro.load_config({})): "to_dict to_toml",
}


def _parameters(name, code):
    yield name
    for place, one in enumerate(inspect.signature(code).parameters.values()):
        if not re.match("_|self$", one.name):
            yield f"{name}({one.name}{'' if one.kind is one.KEYWORD_ONLY else f' at {place}'})"


def names():
    generate = runpy.run_path(str(ROOT / "docs/generate.py"))
    for package in (rtneuro, replay):
        for name in package.__all__:
            thing, dotted = getattr(package, name), f"{package.__name__}.{name}"
            yield from (
                _parameters(dotted, thing) if callable(thing) and "Error" not in name else [dotted]
            )
    for kind, attributes in ATTRIBUTES.items():
        for name in attributes.split():
            member, dotted = getattr(kind, name), f"{kind.__name__}.{name}"
            yield from _parameters(dotted, member) if callable(member) else [dotted]
    for name, command in generate["commands"]().items():
        yield f"command {name}"
        yield from (f"command {name} {o}" for p in command.params for o in p.opts if o[0] == "-")
    yield from (
        f"key {table}.{key}" for table, kind in generate["tables"]() for key in kind.model_fields
    )
    yield from (f"preset {name}" for name in presets())
    for name, function in BUILT_IN.items():
        yield from (
            f"feature {name} {key}" for key in list(inspect.signature(function).parameters)[2:]
        )


if __name__ == "__main__":
    print(*names(), sep="\n")

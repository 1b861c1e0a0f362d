"""A whole config, checked, and fitted to a recording."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import tomli_w
from pydantic import TypeAdapter, ValidationError

from rtneuro import limits
from rtneuro.clean.settings import CleanSettings
from rtneuro.config.tables import (
    Condition,
    EpochSettings,
    InputSettings,
    StopSettings,
    TriggerSettings,
)
from rtneuro.errors import InputError, Notes
from rtneuro.grid import Grid
from rtneuro.measures import registry
from rtneuro.measures.base import MeasureSettings
from rtneuro.measures.detection import DetectionSettings
from rtneuro.names import listing, suggestion
from rtneuro.settings import Fit, Name, Settings, without_false

T = TypeVar("T")

TABLES: dict[str, type[Settings]] = {
    "input": InputSettings,
    "triggers": TriggerSettings,
    "clean": CleanSettings,
    "epochs": EpochSettings,
    "stop": StopSettings,
}


@dataclass(frozen=True)
class Config:
    """Checked settings. `load_config` makes one."""

    input: InputSettings
    triggers: TriggerSettings
    clean: CleanSettings
    epochs: EpochSettings
    stop: StopSettings
    conditions: Mapping[str, Condition]
    contrasts: Mapping[str, tuple[str, str]]
    measures: Mapping[str, MeasureSettings]
    # What the settings were made from, and the dotted keys in it that the user wrote.
    source: Mapping[str, Any] = field(repr=False, compare=False)
    written: frozenset[str] = field(repr=False, compare=False)

    @classmethod
    def validate(cls, source: dict[str, Any], written: frozenset[str]) -> "Config":
        """Check a config's keys and values, as far as that is possible without a recording."""
        known = [*TABLES, "conditions", "contrasts", *registry()]
        for key in source:
            if key not in known:
                raise InputError(f'Unknown config key "{key}".\n{_where_it_belongs(key, known)}')
        tables: dict[str, Any] = {
            k: {} if v is True else v for k, v in without_false(source).items()
        }
        for name, table in tables.items():
            if not isinstance(table, dict):
                raise InputError(f"{name} must be a table.\nWrite [{name}] and its keys below it.")
        conditions = without_false(tables.get("conditions", {}))
        contrasts = without_false(tables.get("contrasts", {}))
        parts: dict[str, Any] = {n: _parse(n, k, tables.get(n, {})) for n, k in TABLES.items()}
        remedy = "Group labels into fewer conditions."
        limits.check("The number of conditions", len(conditions), limits.CONDITIONS, remedy)
        return cls(
            **parts,
            conditions=_parse("conditions", dict[Name, Condition], conditions),
            contrasts=_parse("contrasts", dict[Name, tuple[Name, Name]], contrasts),
            measures={
                name: _parse(name, kind.settings_type, tables[name])
                for name, kind in registry().items()
                if name in tables
            },
            source=source,
            written=written,
        )

    def user_wrote(self, key: str) -> bool:
        """Tell whether the user set a key, the table around it, or a part of it."""
        return any(f"{key}.".startswith(f"{w}.") or w.startswith(f"{key}.") for w in self.written)

    def fit(
        self, sfreq: float, channels: tuple[str, ...], bads: tuple[str, ...], notes: Notes
    ) -> "Config":
        """Give the settings that will be used on a recording with these good and bad channels."""
        grid = Grid.between(self.epochs.tmin, self.epochs.tmax, sfreq)
        remedy = "epochs.tmin and epochs.tmax are in seconds. Bring them closer together."
        length = self.epochs.tmax - self.epochs.tmin
        limits.check("The epoch's length in seconds", length, limits.EPOCH_SECONDS, remedy)
        fit = Fit(grid, channels, bads, self.user_wrote, notes)
        contrasts = {n: pair for n, pair in self.contrasts.items() if self._has_sides(n, fit)}
        measures = {
            name: settings.fit(fit).replace(
                channels=fit.narrow(f"{name}.channels", settings.channels)
            )
            for name, settings in self._with_contrasts(contrasts, fit).items()
        }
        # A label goes to the first condition that it fits, so the user's come before a preset's.
        order = sorted(self.conditions, key=lambda name: not self.user_wrote(f"conditions.{name}"))
        return replace(
            self,
            clean=self.clean.fit(fit),
            epochs=self.epochs.fit(fit),
            conditions={name: self.conditions[name] for name in order},
            contrasts=contrasts,
            measures=measures,
        )

    def to_dict(self) -> dict[str, Any]:
        """Give every setting as plain data, without what is switched off."""
        plain: dict[str, Any] = {"mode": "json", "exclude_none": True}
        tables = {name: getattr(self, name).model_dump(**plain) for name in TABLES}
        tables["epochs"]["memory"] = tables["epochs"]["memory"] or "all"
        tables["conditions"] = {name: c.model_dump(**plain) for name, c in self.conditions.items()}
        tables["contrasts"] = {name: list(pair) for name, pair in self.contrasts.items()}
        return tables | {name: table.model_dump(**plain) for name, table in self.measures.items()}

    def to_toml(self) -> str:
        """Write every setting as a config file."""
        return tomli_w.dumps(self.to_dict())

    def _has_sides(self, name: str, fit: Fit) -> bool:
        pair = self.contrasts[name]
        if pair[0] == pair[1] or name in (*pair, *self.conditions):
            raise InputError(
                f"contrasts.{name}: a contrast needs two different conditions, and a name that "
                'no condition has.\nFor example: mmn = ["deviant", "standard"]'
            )
        missing = [side for side in pair if self.conditions and side not in self.conditions]
        if missing:
            problem = f"there is no condition {listing(missing)}"
            remedy = f"The conditions are: {listing(self.conditions)}."
            fit.give_way(f"contrasts.{name}", problem, remedy, "the contrast is left out")
        return not missing

    def _with_contrasts(self, contrasts: Mapping[str, Any], fit: Fit) -> dict[str, MeasureSettings]:
        """Give the measures, without a test of a contrast that is not there."""
        measures = dict(self.measures)
        test = measures.get("detection")
        if isinstance(test, DetectionSettings) and test.contrast not in (None, *contrasts):
            problem = f'there is no contrast "{test.contrast}"'
            remedy = f"The contrasts are: {listing(contrasts)}. Define it under [contrasts]."
            fit.give_way("detection.contrast", problem, remedy, "it is not tested")
            measures["detection"] = test.replace(contrast=None)
            if test.frequency is None:
                del measures["detection"]
        return measures


def _where_it_belongs(key: str, known: list[str]) -> str:
    kinds = TABLES | {name: kind.settings_type for name, kind in registry().items()}
    homes = [f"{name}.{key}" for name, kind in kinds.items() if key in kind.model_fields]
    return f"It belongs in a table: {listing(homes)}." if homes else suggestion(str(key), known)


def _parse(name: str, kind: type[T], table: dict[str, Any]) -> T:
    try:
        return TypeAdapter(kind).validate_python(table)
    except ValidationError as error:
        # Of the failures in each branch of a union, the deepest is the one the user meant.
        fault = max(error.errors(), key=lambda one: len(one["loc"]))
        key, value = name, table
        for part in fault["loc"]:
            if isinstance(value, dict) and part in value:
                key, value = f"{key}.{part}", value[str(part)]
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "missing":
            last = fault["loc"][-1]
            message = "it needs two values" if isinstance(last, int) else f'"{last}" is missing'
        given = "" if value is table else f"\nIt was given {value!r:.200}."
        raise InputError(f"Config, {key}: {message}{given}") from None

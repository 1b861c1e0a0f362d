"""What a measure is given, and what it must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import xarray as xr

from rtneuro.clean.settings import CleanSettings
from rtneuro.errors import Notes
from rtneuro.grid import FloatArray, Grid
from rtneuro.measures.memory import Step, Weights
from rtneuro.names import find_channel
from rtneuro.settings import Fit, Settings, Texts

# Auditory responses are largest around the vertex.
_HEADLINE_CHANNELS = ("FCz", "Cz", "Fz", "Pz", "Oz")


@dataclass(frozen=True)
class Epoch:
    """One kept trial."""

    data: FloatArray  # (channels, samples), cleaned, with the baseline subtracted
    baseline: FloatArray  # (channels, 1), what was subtracted
    unfiltered: FloatArray  # like `data`, with only the reference applied; empty if not needed


@dataclass(frozen=True)
class Focus:
    """Where the response is expected. The headline numbers are taken there."""

    window: tuple[float, float]
    channels: tuple[str, ...] = ()
    frequency: Callable[[str], float | None] = field(default=lambda condition: None)


@dataclass(frozen=True)
class Context:
    """The facts about a run that measures may need."""

    grid: Grid
    channels: tuple[str, ...]
    zeroed: frozenset[str]  # channels that the reference makes zero
    baseline: slice | None
    contrasts: Mapping[str, tuple[str, str]]
    clean: CleanSettings
    focus: Focus
    forgets: bool  # whether trials fade from the sums, or leave them
    notes: Notes


@dataclass(frozen=True)
class Selection:
    """The part of the results that is wanted. A display asks for little, and gets it quickly."""

    conditions: Mapping[str, Weights]
    channel: str | None = None
    freq: float | None = None


class MeasureSettings(Settings):
    """The base of every measure's table."""

    channels: Texts | None = None
    """The channels to measure; all in use by default."""

    def fit(self, fit: Fit) -> Self:
        """Drop or refuse what the recording cannot do."""
        return self

    def focus(self, default: Focus) -> Focus:
        """Say where the response is expected, if this table knows."""
        return default


S = TypeVar("S", bound=MeasureSettings)
Sums = TypeVar("Sums")


class Measure(ABC, Generic[S, Sums]):
    """Keeps running sums for each condition, and turns them into values when asked.

    The constructor must allocate nothing large: the pipeline first checks `nbytes`.
    """

    name: ClassVar[str]
    rank: ClassVar[int]  # its place in configs, tables and reports
    settings_type: ClassVar[type[MeasureSettings]]
    needs_unfiltered: ClassVar[bool] = False
    ignores_memory: ClassVar[bool] = False

    def __init__(self, settings: S, context: Context) -> None:
        self.settings = settings
        self.context = context
        self.channels = settings.channels or context.channels
        self.picks: slice | list[int] = (
            [context.channels.index(name) for name in settings.channels]
            if settings.channels
            else slice(None)
        )
        live = [name for name in self.channels if name not in context.zeroed] or self.channels
        wishes = (*context.focus.channels, *_HEADLINE_CHANNELS, live[0])
        self.headline_channel = next(filter(None, (find_channel(w, live) for w in wishes)))
        self.headline_row = self.channels.index(self.headline_channel)
        self.sums: dict[str, Sums] = {}

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """Roughly the size of one condition's sums."""

    @abstractmethod
    def start(self, condition: str) -> Sums:
        """Make the sums of a condition that has no trials yet."""

    @abstractmethod
    def add(self, sums: Sums, epoch: Epoch, step: Step) -> FloatArray | None:
        """Blend an epoch into the sums, and give this trial's own values if it has any."""

    @abstractmethod
    def result(self, selection: Selection) -> xr.Dataset:
        """Turn the sums into the measure's group of `results.nc`."""

    @abstractmethod
    def headline(self, target: str, weights: Mapping[str, Weights]) -> dict[str, float]:
        """Give the few numbers shown after each trial, for a condition or a contrast."""

    def label(self, values: FloatArray) -> xr.DataArray:
        """Put coordinates on what `add` returned."""
        return xr.DataArray(values)

    def update(self, condition: str, epoch: Epoch, step: Step) -> FloatArray | None:
        """Take one trial of a condition."""
        if condition not in self.sums:
            self.sums[condition] = self.start(condition)
        return self.add(self.sums[condition], epoch, step)

    def warm_up(self, epoch: Epoch) -> None:
        """Run the kernels on sums that are thrown away, so that no trial waits for a compiler."""
        self.add(self.start(""), epoch, Step(1.0, 1.0, 1.0))

    def rows(self, selection: Selection) -> slice:
        """Index the selected channels. One that is not measured gives way to the headline's."""
        if selection.channel is None:
            return slice(0, len(self.channels))
        known = selection.channel in self.channels
        row = self.channels.index(selection.channel) if known else self.headline_row
        return slice(row, row + 1)

    def by_condition(
        self,
        selection: Selection,
        shapes: Mapping[str, tuple[int, ...]],
        compute: Callable[[Sums, Weights], Mapping[str, Any]],
        dtype: type = np.float64,
    ) -> dict[str, FloatArray]:
        """Stack each condition's variables. A condition without trials gets NaN."""
        count = len(selection.conditions)
        stacks: dict[str, FloatArray] = {
            name: np.full((count, *shape), np.nan, dtype) for name, shape in shapes.items()
        }
        for index, (condition, weights) in enumerate(selection.conditions.items()):
            if condition in self.sums:
                with np.errstate(divide="ignore", invalid="ignore"):
                    for name, values in compute(self.sums[condition], weights).items():
                        stacks[name][index] = values
        return stacks

    def by_contrast(self, selection: Selection, stack: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Pick each contrast's first and second condition out of a stack."""
        order = list(selection.conditions)
        sides = np.full((2, len(self.context.contrasts), *stack.shape[1:]), np.nan)
        for index, pair in enumerate(self.context.contrasts.values()):
            for side, condition in enumerate(pair):
                if condition in order:
                    sides[side, index] = stack[order.index(condition)]
        return sides[0], sides[1]

    def dataset(
        self,
        selection: Selection,
        variables: Mapping[str, tuple[Sequence[str], Any, str]],
        **coords: Any,
    ) -> xr.Dataset:
        """Assemble a group from (dimensions, values, units), with its counts and coordinates."""
        data = {name: (d, v, {"units": units}) for name, (d, v, units) in variables.items()}
        counts = np.array([w.n for w in selection.conditions.values()] or np.zeros(0, np.int64))
        data["n"] = (("condition",), counts, {"units": "1"})
        coords["condition"] = texts(selection.conditions)
        coords["channel"] = texts(self.channels[self.rows(selection)])
        if any("contrast" in dims for dims, _, _ in variables.values()):
            coords["contrast"] = texts(self.context.contrasts)
        return xr.Dataset(data, coords, {"headline_channel": self.headline_channel})


def texts(names: Iterable[str]) -> Any:
    """Make a coordinate of text, even of none."""
    return np.array(list(names), dtype=str)


def seconds(times: FloatArray) -> tuple[str, FloatArray, dict[str, str]]:
    """Make the time coordinate."""
    return "time", times, {"units": "s"}

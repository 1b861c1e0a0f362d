"""The `[clean]` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PositiveFloat

from rtneuro import limits
from rtneuro.errors import InputError
from rtneuro.names import find_channel
from rtneuro.settings import Fit, Settings, Texts

# With fewer electrodes than this, their mean is far from a neutral reference.
_FEWEST_FOR_AVERAGE = 8


def _channels_or_average(value: Any) -> Any:
    return [value] if isinstance(value, str) and value != "average" else value


class CleanSettings(Settings):
    """Filters and the reference."""

    filter: Literal["zero-phase", "causal"] = "zero-phase"
    """`zero-phase` is MNE's FIR, for which results wait; `causal` is Butterworth, with no wait."""
    highpass: PositiveFloat | None = None
    """High-pass edge in Hz."""
    lowpass: PositiveFloat | None = None
    """Low-pass edge in Hz."""
    notch: PositiveFloat | None = None
    """Mains frequency to remove, in Hz."""
    reference: Annotated[
        Literal["average"] | Texts | None, BeforeValidator(_channels_or_average)
    ] = None
    """`"average"`, or the channels whose mean is subtracted."""

    def fit(self, fit: Fit) -> Self:
        """Drop what the recording cannot do."""
        edges = {"highpass": self.highpass, "lowpass": self.lowpass, "notch": self.notch}
        for key, edge in edges.items():
            # The zero-phase notch is a stop band a little over 1 Hz wide.
            top = edge and (edge * 1.0025 + 0.5 if key == "notch" else edge)
            if top and not fit.below_nyquist(f"clean.{key}", top, "that filter is off"):
                edges[key] = None
        low, high = edges["highpass"], edges["lowpass"]
        if low and high and low >= high:
            raise InputError(
                f"clean.highpass ({low:g} Hz) is not below clean.lowpass ({high:g} Hz), so "
                "nothing would pass.\nChange one of them, or set it to false."
            )
        if low and self.filter == "zero-phase":
            remedy = 'Raise clean.highpass, or set clean.filter = "causal".'
            limits.check("The filter's length in seconds", 3.3 / low, limits.FILTER_SECONDS, remedy)
        if self.notch and self.notch < 1:
            raise InputError("clean.notch is under 1 Hz.\nGive the mains frequency, 50 or 60.")
        return self.replace(**edges, reference=self._fit_reference(fit))

    def _fit_reference(self, fit: Fit) -> str | tuple[str, ...] | None:
        key, as_recorded = "clean.reference", "the reference stays as recorded"
        if not self.reference:
            return None
        if self.reference == "average":
            fewest = 2 if fit.user_wrote(key) else _FEWEST_FOR_AVERAGE
            if len(fit.channels) >= fewest:
                return "average"
            problem = f"an average needs at least {fewest} channels"
            fit.give_way(key, problem, "Use more channels, or set it to false.", as_recorded)
            return None
        # Half of a linked-mastoid reference would tilt every map, so it is all or nothing.
        found = fit.present(key, self.reference, as_recorded)
        return found if all(find_channel(name, found) for name in self.reference) else None

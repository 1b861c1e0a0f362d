"""The one error that `replay` raises on purpose, and the sizes that provoke it."""

from collections.abc import Callable
from typing import TypeAlias

Warn: TypeAlias = Callable[[str], None]

MOST_CHANNELS = 4096
HIGHEST_SFREQ = 100_000.0
LONGEST_SECONDS = 30 * 86_400.0


class ReplayError(ValueError):
    """A file, stream or argument cannot be used. The message has the cause and the remedy."""


def check_size(source: str, n_channels: int, sfreq: float, n_samples: int = 0) -> None:
    """Refuse a header that claims more than any real recording has."""
    if not 0 < n_channels <= MOST_CHANNELS:
        claim = f"{n_channels:,} channels; the limit is {MOST_CHANNELS:,}"
    elif not 0 < sfreq <= HIGHEST_SFREQ:
        claim = f"a rate of {sfreq:g} Hz; it must be above 0 and at most {HIGHEST_SFREQ:,.0f}"
    elif n_samples / sfreq > LONGEST_SECONDS:
        claim = f"{n_samples / sfreq / 86_400:,.0f} days of data; the limit is 30"
    else:
        return
    raise ReplayError(
        f"{source} claims {claim}.\nIts header may be damaged. A wrong rate can be corrected "
        "with --set input.sfreq=HZ"
    )

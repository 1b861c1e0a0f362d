"""Rules that say when a recording has enough trials."""

from collections import Counter
from collections.abc import Mapping

from rtneuro.config import Config
from rtneuro.errors import InputError
from rtneuro.names import listing
from rtneuro.units import VOLTS, Unit

# An error estimated from fewer trials is too often small by luck.
_FEWEST_FOR_ERROR = 10


def check_rules(config: Config, unit: Unit) -> None:
    """Refuse a rule that could never be met."""
    stop, known = config.stop, [*config.conditions, *config.contrasts]
    if stop.detection and "detection" not in config.measures:
        raise InputError("stop.detection needs a test for a response.\nAdd a [detection] table.")
    if stop.sme_uv and not getattr(config.measures.get("erp"), "windows", None):
        raise InputError("stop.sme_uv needs a window to measure.\nAdd one to erp.windows.")
    if stop.sme_uv and unit is not VOLTS:
        raise InputError(
            f"stop.sme_uv is in µV, and these channels in {unit.shown}.\nUse stop.trials."
        )
    if stop.target and config.conditions and stop.target not in known:
        raise InputError(
            f'stop.target: "{stop.target}" is no condition or contrast.\n'
            f"Choose from: {listing(known)}."
        )


def reason_to_stop(
    config: Config,
    statuses: Mapping[str, Counter[str]],
    headlines: Mapping[str, Mapping[str, float]],
) -> str | None:
    """Name the first rule that is met."""
    stop = config.stop
    if stop.trials and sum(counts["kept"] for counts in statuses.values()) >= stop.trials:
        return f"{stop.trials} trials are kept"
    if stop.detection:
        targets = [stop.target] if stop.target else [*statuses, *config.contrasts]
        tested = [headlines[t]["detected"] for t in targets if "detected" in headlines.get(t, {})]
        waiting = not stop.target and any(name not in headlines for name in config.conditions)
        if tested and all(tested) and not waiting:
            return "the response is detected"
    if stop.sme_uv:
        targets = [stop.target] if stop.target else list(config.contrasts or statuses)
        sides = [side for target in targets for side in config.contrasts.get(target, (target,))]
        if all(statuses.get(side, Counter())["kept"] >= _FEWEST_FOR_ERROR for side in sides):
            errors = [v for t in targets for k, v in headlines[t].items() if k.endswith("_sme_uv")]
            if errors and all(error < stop.sme_uv for error in errors):
                return f"the measurement error is under {stop.sme_uv:g} µV"
    return None

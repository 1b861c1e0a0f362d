"""Resting power."""

import numpy as np

from rtneuro.monitor.panels.base import markup
from rtneuro.monitor.panels.maps import MapPanel
from rtneuro.monitor.state import State


class RestMap(MapPanel):
    """One band's power on every channel."""

    rank, measure, pace = 60, "rest", "second"

    @classmethod
    def subjects(cls, state: State) -> list[str]:
        return list(state.config.get("rest", {}).get("bands", ()))[:6]

    def redraw(self, state: State) -> None:
        group, title = (
            state.source.select("rest", [], None, None),
            f"{markup(self.subject)} power ({state.unit.shown}²)",
        )
        if group is None or group["power"].isnull().all():
            self.blank(title)
            return
        power = group["power"].sel(band=self.subject).values * state.unit.factor**2
        self.paint_map(
            state, group["channel"].values.tolist(), power, (0, float(np.max(power)) or 1)
        )
        self.entitle(title)

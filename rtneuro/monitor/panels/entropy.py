"""Spectral entropy."""

import numpy as np

from rtneuro.monitor.panels.base import markup
from rtneuro.monitor.panels.maps import MapPanel
from rtneuro.monitor.state import State


class EntropyMap(MapPanel):
    """The modulation on every channel."""

    rank, measure, width_share = 70, "entropy", 4

    def __init__(self) -> None:
        super().__init__("CET-D1")

    def redraw(self, state: State) -> None:
        if (group := state.everywhere("entropy")) is None:
            self.blank("Entropy modulation")
            return
        values = group["modulation"].values
        top = float(np.abs(values).max()) or 1.0
        self.paint_map(state, group["channel"].values.tolist(), values, (-top, top))
        self.entitle(f"Entropy modulation, {markup(state.condition)}")

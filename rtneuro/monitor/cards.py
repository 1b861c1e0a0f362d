"""The verdicts and counts along the top of the window."""

from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout, QWidget

from rtneuro.monitor.labels import PlainLabel
from rtneuro.monitor.state import State
from rtneuro.output.pictures import colour

_MOST_CARDS = 5


class Card(QFrame):
    """One condition or contrast. Clicking it shows that condition."""

    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.condition = ""
        self.heading = PlainLabel("font-size: 13px; font-weight: bold")
        self.verdict = PlainLabel("font-size: 20px; font-weight: bold", wrap=True)
        self.note = PlainLabel("font-size: 13px", wrap=True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(10, 4, 8, 4)
        layout.setSpacing(0)
        for label in (self.heading, self.verdict, self.note):
            layout.addWidget(label)
        layout.addStretch()

    def paint(self, fill: str, edge: str, *, is_shown: bool) -> None:
        """Set the colours, which restyles the card only if they change."""
        style = (
            f"Card {{ background: {fill}; border: 2px solid {'#dde2e8' if is_shown else fill};"
            f" border-left: 8px solid {edge}; border-radius: 4px }} QLabel {{ background: none }}"
        )
        if style != self.styleSheet():
            self.setStyleSheet(style)

    def mousePressEvent(self, event: QMouseEvent) -> None:  # noqa: N802
        if self.condition:
            self.picked.emit(self.condition)


class Cards(QWidget):
    """A row of cards, large enough to read from across the room."""

    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.cards = [Card() for _ in range(_MOST_CARDS)]
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)
        for card in self.cards:
            card.picked.connect(self.picked)
            self._row.addWidget(card)

    def redraw(self, state: State) -> None:
        """Show the tested contrasts, and as many conditions as fit, the shown one among them."""
        summary = state.summary
        contrasts = [name for name in summary["contrasts"] if name in summary["verdicts"]]
        readings = [(name, one["text"]) for name, one in summary["readings"].items()]
        conditions = state.conditions[: max(1, _MOST_CARDS - len(contrasts) - len(readings))]
        if state.condition is not None and state.condition not in conditions:
            conditions[-1] = state.condition
        conditions *= summary["takes_trials"]
        targets: list[Any] = [*contrasts, *conditions, *readings] or [None]
        for index, card in enumerate(self.cards):
            card.setVisible(index < len(targets))
            if index < len(targets):
                self._fill(card, targets[index], state)
                self._row.setStretch(index, 2 if targets[index] in conditions else 5)

    def _fill(self, card: Card, target: Any, state: State) -> None:
        verdict = state.summary["verdicts"].get(target, {})
        counts, edge = state.summary["conditions"].get(target), "#dde2e8"
        if target is None:
            heading, large = "", "Waiting for the first trigger"
        elif isinstance(target, tuple):
            heading, large = target
        elif counts is None:
            pair = state.config["contrasts"][target]
            heading, large, card.condition = (
                f"{target}: {pair[0]} − {pair[1]}",
                verdict["text"],
                pair[0],
            )
        else:
            tally = f"{counts['kept']}\u00a0kept, {counts['rejected']}\u00a0rejected"
            heading, large = (
                (f"{target[:30]}:  {tally}", verdict["text"]) if verdict else (target, tally)
            )
            card.condition, edge = target, colour(state.conditions.index(target))
        card.heading.say(heading)
        card.verdict.say(large[:1].upper() + large[1:])
        card.note.say(verdict.get("note", ""))
        fill = "#0b5d46" if verdict.get("detected") else "#262c35"
        card.paint(fill, edge, is_shown=target is not None and target == state.condition)

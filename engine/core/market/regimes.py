"""Which set of thresholds and penalties is in force."""

from curvedgreeks.market.clock import microseconds
from engine.core.market.moved import Moved
from engine.core.policy import Policy
from engine.core.record import NEVER, Present, Record, Time
from schemas.inputs import Regime

DEFAULT = "default"


class RegimeRecord(Record):
    """The latest `regime` message."""

    selected: str = DEFAULT
    selected_at: Time = -1


class Regimes:
    """Owns the choice of regime. `name` and `rules` hold until the time `until`, or the next `regime` message."""

    def __init__(self, record: RegimeRecord, policy: Policy, present: Present) -> None:
        self.record, self._policy, self._present = record, policy, present
        self._windows = [
            (microseconds(window.start), microseconds(window.end), window.regime)
            for window in policy.settings.schedule
            if not window.pairs or policy.pair in window.pairs
        ]
        self.name, self.until = self._in_force()
        self.rules = policy.regimes[self.name]

    def select(self, event: Regime, at: int) -> Moved | None:
        self.record.selected, self.record.selected_at = event.name, at
        return self.update()

    def update(self) -> Moved | None:
        """None if the regime stays the same."""
        before = self.name
        self.name, self.until = self._in_force()
        self.rules = self._policy.regimes[self.name]
        return None if self.name == before else Moved(costs=True)

    def _in_force(self) -> tuple[str, int]:
        """One selected by a message comes first; of overlapping windows, the last listed."""
        selected, now = self.record.selected, self._present.now
        if selected != DEFAULT and selected in self._policy.regimes:
            return selected, NEVER
        current = [name for start, end, name in self._windows if start <= now < end]
        edges = (edge for start, end, _ in self._windows for edge in (start, end) if edge > now)
        return current[-1] if current else DEFAULT, min(edges, default=NEVER)

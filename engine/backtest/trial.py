"""One policy at one threshold: what it cost, and the risk that it left."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

from msgspec import Struct

from engine.backtest.history import ORIGIN, CannotBacktest, History, open_days
from engine.backtest.policies import settings_for
from engine.core import Engine
from schemas import Output
from schemas.inputs import Hedged
from schemas.outputs import PaperHedge, Pnl, Risk
from schemas.settings import Settings

_DEALING = ("new_trades", "amendments", "cancellations")  # no hedge can answer for these lines
_BATCH = 1024


class Outcome(Struct):
    """Per day of open market. `cost` = `impact` + `spread`; `score` = `cost` + the risk price × `risk`."""

    hedges: float
    impact: float
    spread: float
    cost: float
    risk: float
    score: float


class Trial(Struct):
    """`chosen` marks its policy's best score before the split."""

    policy: str
    threshold: float
    before: Outcome
    after: Outcome
    chosen: bool = False


class _Account:
    """Sums over each period of the steps in the ledger, and of the squared steps in hedged P&L."""

    def __init__(self, split: datetime) -> None:
        self._split = split
        self.periods = [[0.0] * 4, [0.0] * 4]
        self._closed = 0.0
        self._paper: PaperHedge | None = None
        self._last: tuple[float, float, float, float] | None = None

    def add(self, outputs: Iterable[Output]) -> None:
        for message in outputs:
            if type(message) is Risk:
                self._paper = message.paper_hedge
            elif type(message) is Pnl:
                today = message.actual - sum(message.explained[line] for line in _DEALING)
                if message.final:
                    self._closed += today
                elif self._paper is not None:
                    self._step(message.ts, self._paper, self._closed + today)

    def _step(self, ts: datetime, paper: PaperHedge, pnl: float) -> None:
        now = paper.hedges, paper.impact, paper.spread, pnl + paper.gains
        if self._last is not None:  # so the opening hedge, which every policy makes, is left out
            steps = [new - old for new, old in zip(now, self._last, strict=True)]
            steps[3] **= 2
            period = self.periods[ts > self._split]
            period[:] = [total + step for total, step in zip(period, steps, strict=True)]
        self._last = now


class Bench:
    """What every trial of a backtest shares."""

    def __init__(self, history: History, split: datetime, sample: timedelta, risk_price: float) -> None:
        self._history, self._split, self._sample, self._risk_price = history, split, sample, risk_price
        self.days = open_days(history.start, split), open_days(split, history.end)
        if not min(self.days):
            period = f"{history.start:%Y-%m-%d %H:%M} to {history.end:%Y-%m-%d %H:%M %Z}"
            raise CannotBacktest(
                f"the split must leave some open market on each side; the book runs from {period}"
            )

    def trial(self, settings: Settings, policy: str, threshold: float) -> Trial:
        history, account = self._history, _Account(self._split)
        engine = Engine(settings_for(settings, history.pair, policy, threshold, self._sample))
        events = history.hedged_every(timedelta(minutes=threshold)) if policy == "clock" else history.events
        for event in events:
            engine.apply(event, ORIGIN)
            if len(engine.outputs) > _BATCH:
                account.add(engine.take())
        engine.finish()
        account.add(engine.take())
        before, after = map(self._outcome, account.periods, self.days)
        return Trial(policy, threshold, before, after)

    def readings(self, settings: Settings, interval: timedelta) -> list[dict[str, float]]:
        """What each trigger reads just before each hedge by the clock, up to the split."""
        history = self._history
        readings: list[dict[str, float]] = []
        engine = Engine(settings_for(settings, history.pair, "clock", 0.0, self._sample))
        for event in history.hedged_every(interval):
            if event.ts > self._split:
                break
            if type(event) is Hedged:
                (desk,) = engine.desks()
                if reading := desk.readings(history.book):
                    readings.append(reading)
                engine.take()
            engine.apply(event, ORIGIN)
        return readings

    def _outcome(self, sums: list[float], days: float) -> Outcome:
        hedges, impact, spread, variance = (total / days for total in sums)
        cost, risk = impact + spread, math.sqrt(variance)
        return Outcome(hedges, impact, spread, cost, risk, cost + self._risk_price * risk)

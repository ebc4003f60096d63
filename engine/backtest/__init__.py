"""Hedging policies side by side: each is a run of the engine's simulated hedge on the same events."""

from engine.backtest.history import CannotBacktest, History
from engine.backtest.policies import POLICIES
from engine.backtest.sweep import Backtest, sweep

__all__ = ["POLICIES", "Backtest", "CannotBacktest", "History", "sweep"]

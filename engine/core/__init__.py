"""The deterministic fold from events to outputs. It reads no clock, draws no random number and does no I/O."""

from engine.core.engine import Engine
from engine.core.output.rejections import Origin
from engine.core.state.records import StateError
from engine.core.warm import warm_up

__all__ = ["Engine", "Origin", "StateError", "warm_up"]

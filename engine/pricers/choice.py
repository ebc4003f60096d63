"""Which pricer values a pair."""

from curvedgreeks.market.conventions import Conventions
from engine.pricers.protocol import Pricer
from engine.pricers.vanna_volga import VannaVolga
from schemas.settings import Settings


def choose_pricer(pair: str, settings: Settings, conventions: Conventions) -> Pricer:
    return VannaVolga(conventions, settings.curvature.target)

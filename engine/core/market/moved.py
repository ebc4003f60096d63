"""What a step in this room returns."""

from typing import NamedTuple


class Moved(NamedTuple):
    """Something other than spot has changed, so the gauges no longer hold.

    With `costs`, so has the price of hedging, and the metrics frozen at each last hedge must be measured again.
    """

    costs: bool = False

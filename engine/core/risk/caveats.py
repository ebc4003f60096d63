"""What the pricer has said of the marks that are held."""

from engine.pricers.protocol import Caveat


class Caveats:
    """Owns the caveat of each live trade that has one, by cut and row. Between events it is that of the anchor."""

    def __init__(self) -> None:
        self._by_cut: dict[int, dict[int, Caveat]] = {}
        self._flags: list[str] | None = []

    def of_cut(self, cut: int) -> set[Caveat]:
        return set(self._by_cut.get(cut, {}).values())

    def flags(self) -> list[str]:
        """Each once, in order of rank."""
        if self._flags is None:
            distinct = {caveat for cut in self._by_cut for caveat in self.of_cut(cut)}
            self._flags = [caveat.flag for caveat in sorted(distinct)]
        return self._flags

    def note(self, cut: int, by_row: dict[int, Caveat], afresh: bool) -> None:
        """With `afresh`, all the cut's trades have been priced again."""
        if afresh and cut in self._by_cut:
            del self._by_cut[cut]
            self._flags = None
        if by_row:
            self._by_cut.setdefault(cut, {}).update(by_row)
            self._flags = None

    def forget(self, cut: int, row: int) -> None:
        if self._by_cut.get(cut, {}).pop(row, None):
            self._flags = None
            if not self._by_cut[cut]:
                del self._by_cut[cut]

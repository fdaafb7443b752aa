"""The analysis process in use, and those that a reload has replaced."""

from collections.abc import Iterable

from .process import Analyst


class Analysts:
    """A replaced one lives on for the cells that it was to judge."""

    def __init__(self, first: Analyst) -> None:
        self.current, self._replaced, self._earlier_restarts = first, set[Analyst](), 0

    @property
    def restarts(self) -> int:
        return self._earlier_restarts + self.current.restarts

    def use(self, analyst: Analyst) -> None:
        if analyst is not self.current:
            self._earlier_restarts += self.current.restarts
            self._replaced.add(self.current)
            self.current = analyst

    def retire(self, needed: Iterable[Analyst]) -> None:
        """Ends the replaced ones that no cell in hand needs."""
        for analyst in self._replaced.difference(needed):
            analyst.close()
            self._replaced.remove(analyst)

    def close(self) -> None:
        self.retire(needed=())
        self.current.close()

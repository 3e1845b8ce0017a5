"""A first look at the columns of a grid, before the table in it is found."""

import re
from collections.abc import Callable
from functools import cached_property

from garchflex.inputs.words import plain, role
from garchflex.readers.dates import is_date
from garchflex.readers.grid import Cells, sample
from garchflex.readers.numbers import is_missing

_NUMERIC = re.compile(r"-?\d[\d.,]*(?:[eE][-+]?\d\d?)?")


def is_numeric(cell: str) -> bool:
    return len(cell) < 40 and _NUMERIC.fullmatch(cell) is not None


class Column:
    def __init__(self, cells: Cells) -> None:
        self.cells = cells

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells with digits, without the first, which may be a heading such as 0 or P1."""
        found = [cell for cell in sample(self.cells[1:], 12) if re.search(r"\d", cell)]
        if len(found) < 6 and len(self.cells) > 24:  # a short series beside long ones
            found = [cell for cell in sample(self.cells[self.cells != ""], 12) if re.search(r"\d", cell)]
        return found

    @cached_property
    def heading(self) -> str:
        """The nearest words above the first number, or above that a heading with a known meaning."""
        above: list[str] = []
        for cell in self.cells[:200]:
            if is_numeric(cell) or is_date(cell):
                if above:
                    break
            elif not is_missing(cell):
                above.append(cell)
        return next((cell for cell in reversed(above[-3:]) if role(cell)), above[-1] if above else "")

    @cached_property
    def words(self) -> str:
        return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.heading))

    @cached_property
    def dated(self) -> bool:
        """Whether it holds dates that need no heading to vouch for them."""
        return self.mostly(is_date)

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether more than half of the sample passes the test."""
        return 2 * sum(bool(test(cell)) for cell in self.sample) > len(self.sample)

    def rewrite(self, spellings: dict[str, str]) -> None:
        self.cells[:] = [spellings.get(cell, cell) for cell in self.cells]
        self.forget()

    def forget(self) -> None:
        for name in ("sample", "dated"):
            self.__dict__.pop(name, None)

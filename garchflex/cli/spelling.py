"""--dayfirst, --decimal and --encoding, for a command whose files may each spell things their own way."""

import re
from collections.abc import Callable, Collection, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from garchflex.alerts.issuing import DataWarning, muted
from garchflex.cli.messages import in_flags, say

SPELLING = ("dayfirst", "decimal", "encoding")
_ABOUT_FLAGS = re.compile(r"dayfirst=|decimal=|encoding=|with the decimal mark")
# Reads one file with the options that it is given.
Read = Callable[..., Any]


def _is_utf8(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8") as text:
            while text.read(2**20):
                pass
    except UnicodeError:
        return False
    return True


def _only(flags: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if name in names}


def _first_reading(read: Read, flags: Mapping[str, Any], preferred: set[str]) -> tuple[Any, set[str]]:
    """With the flags that make the file readable, as near to the `preferred` ones as may be."""
    telling = []
    for count in range(len(flags) + 1):
        for changed in combinations(flags, count):
            used = preferred ^ set(changed)
            try:
                return read(**_only(flags, used)), used
            except ValueError as error:
                if not _ABOUT_FLAGS.search(str(error)):
                    telling.append(used)
    # Fail again, if possible with what is wrong with the file, which a complaint about a flag would hide.
    used = telling[0] if telling else preferred
    return read(**_only(flags, used)), used


def _agrees(read: Read, flags: Mapping[str, Any], found: Any) -> bool | None:
    """Whether these flags give what was `found`; None if the file cannot be read with them."""
    try:
        with muted(DataWarning):
            return bool(read(**flags).equals(found))
    except ValueError:
        return None


class Spelling:
    """The flags are FILE's, unless another file has a use for them. So read the other files first."""

    def __init__(self, flags: Mapping[str, Any]) -> None:
        self._flags = _only(flags, SPELLING)
        # The flags that fit another file, and those without which one cannot be read.
        self.fitting: set[str] = set()
        self._needed: dict[str, Path] = {}

    def other_file(self, path: Path, read: Read) -> Any:
        """What the file itself shows comes first, since the flags may be meant for FILE."""
        flags = self._flags
        if not flags or not path.is_file():  # a pipe cannot be read twice
            return read()
        encoded = {"encoding"} if "encoding" in flags and not _is_utf8(path) else set()
        found, used = _first_reading(read, flags, encoded)
        self._needed |= dict.fromkeys(used, path)
        self.fitting |= {n for n in flags if n in used or _agrees(read, _only(flags, {*used, n}), found)}
        if used:
            spelt = (in_flags(f"{name}={value!r}") for name, value in _only(flags, used).items())
            say(f"read {str(path)!r} with {' '.join(spelt)}")
        return found

    def main_file(self, path: Path, read: Read) -> Any:
        """A flag that contradicts it is passed over only if it fits another file."""
        spare = _only(self._flags, self.fitting)
        if not spare or not path.is_file():
            return read(**self._flags)

        def with_the_rest(**chosen: Any) -> Any:
            return read(**_only(self._flags, self._flags.keys() - spare.keys()), **chosen)

        preferred = set(spare)
        if "encoding" in self._needed and _is_utf8(path):
            preferred.remove("encoding")
        found, used = _first_reading(with_the_rest, spare, preferred)
        is_shared = "decimal" in used and "decimal" in self._needed
        if is_shared and _agrees(with_the_rest, _only(spare, used - {"decimal"}), found) is False:
            raise ValueError(
                f"{str(self._needed['decimal'])!r} needs --decimal, which would also change how the numbers "
                f"in {str(path)!r} are read. Write its numbers so that they show their mark, as 1,2500 or "
                "1250 does."
            )
        return found

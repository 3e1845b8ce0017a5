"""A digest of all the source on which a module's compiled code can depend.

A kernel takes in the functions and the constants of other files. It can reach only those that its module
imports at the top, so the digest follows those imports, and theirs.
"""

import hashlib
import re
import sys
from typing import Any, NamedTuple

_IMPORT = re.compile(rb"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import (.*))", re.MULTILINE)


class _Source(NamedTuple):
    # The module's spec, which a reload replaces.
    spec: Any
    digest: bytes
    imports: tuple[str, ...]


# Each file is read once, as it is imported: a later upgrade on disk must not be taken for what is running.
_sources: dict[str, _Source] = {}
_digests: dict[str, str] = {}


def _imports(text: bytes, package: str) -> tuple[str, ...]:
    found = []
    for origin, members, plain in _IMPORT.findall(text):
        names = re.findall(r"[\w.]+", re.sub(r"#.*| as \w+", "", (members or plain).decode()))
        if home := origin.decode():
            if level := len(home) - len(home.lstrip(".")):
                home = f"{package.rsplit('.', level - 1)[0]}.{home[level:]}".rstrip(".")
            names = [f"{home}.{name}" if f"{home}.{name}" in sys.modules else home for name in names]
        found += names
    return tuple(dict.fromkeys(found))


def _source(name: str) -> _Source:
    spec: Any = sys.modules[name].__spec__
    if name not in _sources or _sources[name].spec is not spec:
        text = spec.loader.get_data(spec.origin)
        if name in _sources:
            _digests.clear()
        _sources[name] = _Source(spec, hashlib.sha256(text).digest(), _imports(text, spec.parent))
    return _sources[name]


def source_digest(module: str) -> str | None:
    """None if some of the source cannot be read, so that nothing could tell when it changes."""
    try:
        _source(module)
        if module not in _digests:
            packages, found, pending = {"garchflex", module.partition(".")[0]}, {}, [module]
            while pending:
                if (name := pending.pop()) not in found and name.partition(".")[0] in packages:
                    _, found[name], imports = _source(name)
                    pending += imports
            _digests[module] = hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()
    except (OSError, AttributeError, KeyError):
        return None
    return _digests[module]

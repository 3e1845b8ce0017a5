"""The modules in which public classes and functions were once defined still import, as their new homes."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "_tables": "support.tables",
    "_warnings": "alerts.issuing",
    "batch.result": "storage.batch",
    "dynamic": None,
    "dynamic.acd": "models.acd.model",
    "dynamic.mixture": "models.mixture.model",
    "readers._read": "readers.read",
    **{f"models.{name}": f"models.garch.{name}" for name in ("classes", "model", "result", "specification")},
}


class MovedModules:
    """A finder, and a loader, for `sys.meta_path`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "garchflex" or old not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=_MOVED[old] is None)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if new := _MOVED[module.__name__.partition(".")[2]]:
            sys.modules[module.__name__] = importlib.import_module(f"garchflex.{new}")

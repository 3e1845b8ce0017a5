"""The order of imports, and the interface that programs may rely on."""

import ast
import graphlib
import importlib
import inspect
import re
from pathlib import Path
from types import ModuleType

import typer

import garchflex as gf
from garchflex import cli
from garchflex.models.contract import Result
from garchflex.models.estimates import Estimates
from garchflex.models.series_result import SeriesResult
from garchflex.records.batch import Batch

PACKAGE = Path(gf.__file__).parent
RECORD = Path(__file__).with_name("public_interface.txt")
LAYERS = [
    "numerics readers datasets support",
    "distributions volatility mean",
    "predictive forecaster stats realized",
    "estimation",
    "models",
    "garch arcld acd mixture markov auto",
    "families",
    "risk specs",
    "portfolio combination",
    "backtesting diagnostics",
    "records batch storage plots",
    "cli __main__",
]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports_of(path):
    """Those inside functions count too, and those for type checkers."""
    pending = [ast.parse(path.read_text("utf-8"))]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)
        else:
            pending.extend(ast.iter_child_nodes(node))


GRAPH = {name: set(imports_of(path)) & set(MODULES) - {name} for name, path in MODULES.items()}
# The public namespace loads its names on demand.
GRAPH["garchflex"] = set()


def layer(module):
    part = module.split(".")[1]
    found = [height for height, names in enumerate(LAYERS) if part in names.split()]
    assert found, f"{module} belongs to no layer"
    return found[0]


def test_imports_point_down():
    upward = [
        (name, other)
        for name, imported in GRAPH.items()
        for other in imported - {"garchflex"}
        if layer(other) > layer(name)
    ]
    assert not upward


def test_imports_form_no_cycle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(MODULES)


def packages_needed_by(package):
    """Directly, or through others."""
    reached = {name for name in GRAPH if name.split(".")[1:2] == [package]}
    while more := set().union(*(GRAPH[name] for name in reached)) - reached:
        reached |= more
    return {name.split(".")[1] for name in reached - {"garchflex"}}


def test_storage_and_batch_do_not_need_each_other():
    assert "batch" not in packages_needed_by("storage")
    assert "storage" not in packages_needed_by("batch")


def test_only_plots_draws():
    assert all(
        ".plots" in name
        for name, path in MODULES.items()
        if re.search(r"\bax\.\w+\(", path.read_text("utf-8"))
    )


def test_a_file_has_an_underscore_only_inside_a_public_namespace():
    for path in PACKAGE.rglob("*.py"):
        if not path.name.startswith("__"):
            assert path.name.startswith("_") == (path.parent.name in gf.__all__), path


def test_only_the_top_layers_use_the_public_namespace():
    assert all(layer(name) >= len(LAYERS) - 2 for name, imported in GRAPH.items() if "garchflex" in imported)


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("garchflex")


SHARED = [*vars(Result).values(), *vars(Estimates).values(), *vars(SeriesResult).values()]


def public_objects():
    """Everything listed in an `__all__`, the classes that its annotations name, and their members."""
    pending, seen = [("gf", gf)], set()
    while pending:
        name, thing = pending.pop(0)
        if id(thing) in seen:
            # A second name for one class, or a member that results share.
            if (name.count(".") == 1 and name.startswith("gf.")) or thing in SHARED:
                yield name, thing
            continue
        seen.add(id(thing))
        if isinstance(thing, ModuleType):
            pending += [(f"{name}.{member}", getattr(thing, member)) for member in thing.__all__]
            continue
        yield name, thing
        if inspect.isclass(thing):
            for owner in (
                each for each in thing.__mro__ if is_ours(each) and each not in (Estimates, SeriesResult)
            ):
                shared = {
                    k: v
                    for base in (Result, Estimates, SeriesResult)
                    if {base, SeriesResult} & set(owner.__bases__)
                    or (base is Result and issubclass(owner, base))
                    for k, v in vars(base).items()
                }
                own = shared | vars(owner)
                members = [(key, value) for key, value in own.items() if not key.startswith("_")]
                pending += [(f"{owner.__name__}.{key}", value) for key, value in members if unwrapped(value)]
            pending += [(kind.__name__, kind) for kind in [getattr(thing, "_result_class", None)] if kind]
        elif function := unwrapped(thing):
            returned = function.__annotations__.get("return")
            returned = function.__globals__.get(returned) if isinstance(returned, str) else returned
            if inspect.isclass(returned) and is_ours(returned):
                pending.append((returned.__name__, returned))


def unwrapped(member):
    function = next(
        (getattr(member, key) for key in ("fget", "func", "__func__") if hasattr(member, key)), member
    )
    return function if inspect.isfunction(function) else None


def interface():
    for name, thing in public_objects():
        function = thing.__init__ if inspect.isclass(thing) and name.startswith("gf.") else thing
        function = getattr(function, "__func__", function)
        if inspect.isfunction(function) and is_ours(function):
            parameters = [
                p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()
            ]
            name += re.sub(r"\((self|cls)(, )?", "(", str(inspect.Signature(parameters)))
        yield name
    for name, command in typer.main.get_command(cli.app).commands.items():
        yield f"garchflex {name} " + " ".join(flag for option in command.params for flag in option.opts)


def test_the_public_interface_is_the_recorded_one():
    """Lines may be added, and may gain optional arguments. `python -m tests.test_architecture` records."""
    assert sorted(set(interface())) == RECORD.read_text("utf-8").splitlines()


def test_released_import_paths_still_work():
    homes = {
        "_warnings": "FitWarning",
        "dynamic.acd": "ACD",
        "dynamic.mixture": "MixtureGARCH",
        "models.specification": "arch_model",
        "readers._read": "read_prices",
    }
    for home, name in homes.items():
        assert getattr(importlib.import_module(f"garchflex.{home}"), name) is getattr(gf, name)
    assert importlib.import_module("garchflex.batch.result").Batch is Batch


def test_help_shows_the_names_of_types_and_not_their_expansions():
    functions = {name: unwrapped(thing) for name, thing in public_objects()}
    long = [name for name, each in functions.items() if each and "._typing" in str(inspect.signature(each))]
    assert not long, "Add `from __future__ import annotations` to their modules"


# The modules whose public signatures may still hold Any.
UNTYPED = ("garchflex.garch.model", "garchflex.volatility.")


def test_public_signatures_have_real_types():
    """`typed_use.py` holds what mypy makes of them."""
    vague = []
    for name, thing in public_objects():
        function = unwrapped(thing.__init__ if inspect.isclass(thing) and name.startswith("gf.") else thing)
        if function and is_ours(function) and not function.__module__.startswith(UNTYPED):
            # A mapping is invariant in its keys, so only Any admits labels of every kind.
            written = str(list(function.__annotations__.values())).replace("Mapping[Any,", "")
            vague += [name] * bool(re.search(r"\b(Any|Values)\b", written))
    assert not vague


def test_everything_public_has_a_docstring():
    assert not [name for name, thing in public_objects() if not inspect.getdoc(unwrapped(thing) or thing)]


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(set(interface()))), "utf-8")

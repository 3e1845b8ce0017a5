"""The order of imports, and the interface that programs may rely on."""

import ast
import graphlib
import importlib
import inspect
import re
from pathlib import Path

import typer

import garchflex as gf
from garchflex import cli
from garchflex.models.har.results import HARRegression, HARResult
from garchflex.storage.batch import Batch
from tests.public_names import is_ours, public_objects, unwrapped

PACKAGE = Path(gf.__file__).parent
RECORD = Path(__file__).with_name("public_interface.txt")
LAYERS = [
    "support",
    "alerts",
    "inputs",
    "numerics readers datasets arch_private",
    "distributions volatility mean stats realized",
    "core",
    "models",
    "backtesting diagnostics risk",
    "batch storage plots reports",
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


def test_no_namespace_imports_anothers_private_modules():
    crossings = [
        (name, other)
        for name, imported in GRAPH.items()
        for other in imported
        if "._" in other and other.split(".")[1] != name.split(".")[1]
    ]
    assert not crossings


def test_the_top_level_has_at_most_twenty_folders():
    assert len({path.parent for path in PACKAGE.glob("*/__init__.py")}) <= 20


def test_only_plots_draws():
    assert all(
        ".plots" in name
        for name, path in MODULES.items()
        if re.search(r"\bax\.\w+\(", path.read_text("utf-8"))
    )


def test_a_file_has_an_underscore_only_inside_a_public_namespace():
    for path in PACKAGE.rglob("*.py"):
        if not path.name.startswith("__"):
            assert path.parent.name in gf.__all__ or not path.name.startswith("_"), path


def test_only_the_top_layers_use_the_public_namespace():
    assert all(layer(name) >= len(LAYERS) - 2 for name, imported in GRAPH.items() if "garchflex" in imported)


def under_former_owner():
    """The record names these for a private base of HAR's two results, which both still have."""
    for line in RECORD.read_text("utf-8").splitlines():
        if found := re.match(r"_MeasureForecasts\.(\w+)", line):
            yield from (
                (found[0], inspect.getattr_static(kind, found[1])) for kind in (HARRegression, HARResult)
            )


def interface():
    for name, thing in (*public_objects(), *under_former_owner()):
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
UNTYPED = ("garchflex.models.garch.model", "garchflex.volatility.")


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


def test_every_public_function_documents_its_parameters_and_its_return():
    lacking = set()
    for name, thing in public_objects():
        function = getattr(thing, "__func__", thing)
        if inspect.isfunction(function) and is_ours(function):
            text, signature = inspect.getdoc(function), inspect.signature(function)
            listed = re.search(r"Parameters\n-+\n(.*?)(\n\w+\n---|$)", text, re.DOTALL)
            words = {"self", "cls", *re.findall(r"\w+", listed[1] if listed else "")}
            lacking |= {f"{name}: {each}" for each in signature.parameters.keys() - words}
            if str(signature.return_annotation) not in ("None", "NoReturn") and "Returns\n---" not in text:
                lacking.add(f"{name}: Returns")
    assert not lacking, "\n".join(sorted(lacking))


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(set(interface()))), "utf-8")

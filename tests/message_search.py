"""The text of every refusal and warning, read from the package's syntax trees.

A text is followed backwards from each `raise` and each of the `RECORDS`, through variables, constants,
arguments and return values. Names are matched as they are spelt, whatever class they belong to.

The reason why a fit failed travels too far for that, to its result, a backtest and a saved file. So the
search stops at a name that matches `FAILURE`, and starts again from whatever is put into such a name.
"""

import ast
import re
from collections import defaultdict
from functools import cache
from typing import NamedTuple

VARIES = "…"
# Every warning is born in one of these, whose second argument is its text.
RECORDS = {"Alert", "ForecastCheck"}
FAILURE = re.compile(r"(\w*_)?failure")
# These say or hand on what they are given.
TRANSPARENT = {"str", "list", "tuple", "sorted", "filter", "join", "fromkeys", "in_flags"}
TRANSPARENT_METHODS = {"strip", "lstrip", "rstrip", "removesuffix", "values", "items", "get"}
# Words that go on from others, and markup.
NO_OPENING = re.compile("[ ;,<]")
# Such as "fixed: ", "Column …: " and "In regime …, ".
LABEL = re.compile(rf"\w+( {VARIES})?: |In \w+ {VARIES}, ")
RETURNED = "what a function returns"
FUNCTIONS = (ast.FunctionDef, ast.Lambda)


class Found(NamedTuple):
    """A message, or the source of an expression that could not be followed."""

    file: str
    line: int
    text: str


class Item(NamedTuple):
    """What a name gets when the tuples in `value` are unpacked."""

    value: ast.expr
    position: int

    @property
    def file(self):
        return self.value.file


def words(text):
    return re.findall(r"\w[\w'-]*", text)


def template(node):
    """The text of a string, plain or formatted."""
    if isinstance(node, ast.JoinedStr):
        return "".join(part.value if isinstance(part, ast.Constant) else VARIES for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def name_of(node):
    match node:
        case ast.Subscript(_, ast.Constant(str(key))) | ast.Call(
            ast.Attribute(_, "get"), [ast.Constant(str(key)), *_]
        ):
            return key
        case ast.Subscript(part) | ast.Call(part):
            return name_of(part)
    return getattr(node, "id", None) or getattr(node, "attr", "")


@cache
def parameters(definition):
    """The annotation of each of a function's parameters, or of a class's fields."""
    if isinstance(definition, ast.ClassDef):
        own = [each for each in definition.body if getattr(each, "name", "") == "__init__"]
        fields = {
            each.target.id: each.annotation for each in definition.body if isinstance(each, ast.AnnAssign)
        }
        return parameters(own[0]) if own else fields
    own = definition.args.args + definition.args.kwonlyargs
    return {each.arg: each.annotation for each in own if each.arg not in ("self", "cls")}


@cache
def is_text(annotation):
    return bool(annotation and re.search(r"(?<!dict\[)(?<!Mapping\[)\bstr\b|Error", ast.unparse(annotation)))


class Search:
    def __init__(self, sources):
        """`sources` maps each file's path within the package to its text."""
        self.nodes, self.definitions = [], defaultdict(list)
        # What a name may hold, by its function and name. Attributes and constants have no function.
        # None stands for an error that was caught, and so has been listed where it was raised.
        self.values = defaultdict(list)
        for file, source in sources.items():
            self._place(ast.parse(source), file, None)
        self.imported = {
            (each.file, each.asname or each.name) for each in self.nodes if isinstance(each, ast.alias)
        }
        for node in self.nodes:
            self._bind(node)

    def _place(self, parent, file, scope):
        for node in ast.iter_child_nodes(parent):
            node.file, node.scope, node.parent = file, scope, parent
            self.nodes.append(node)
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                self.definitions[node.name].append(node)
            self._place(node, file, node if isinstance(node, FUNCTIONS) else scope)

    def _assign(self, target, value):
        if isinstance(target, ast.Tuple):
            for k, each in enumerate(target.elts):
                self._assign(each, Item(value, k))
        elif isinstance(target, ast.Subscript) and not template(target.slice):
            self._assign(target.value, value)
        else:
            self.values[target.scope if isinstance(target, ast.Name) else None, name_of(target)].append(value)

    def _bind(self, node):
        match node:
            case ast.Assign(targets, value):
                for target in targets:
                    self._assign(target, value)
            case ast.AugAssign(value=value) if template(value):
                pass  # words added at the end
            case ast.AnnAssign() | ast.AugAssign() | ast.NamedExpr() if node.value:
                self._assign(node.target, node.value)
            case ast.For() | ast.comprehension():
                self._assign(node.target, node.iter)
            case ast.arg(name):
                self.values.setdefault((node.scope, name), [])
            case ast.ExceptHandler(name=name):
                self.values[node.scope, name].append(None)
            case ast.Return(value) | ast.Yield(value) | ast.YieldFrom(value) if is_text(node.scope.returns):
                self.values[RETURNED, node.scope.name].append(value)
            case ast.Call(ast.Attribute(target, "append" | "extend"), [value]):
                self._assign(target, value)
            case ast.Call(_, arguments, keywords) if name_of(node) != "__init__":
                for callee in self.definitions.get(name_of(node), ()):
                    if not self._may_call(node.func, callee):
                        continue
                    owner = callee if isinstance(callee, ast.FunctionDef) else None
                    taken = parameters(callee)
                    given = [
                        *zip(taken, arguments, strict=False),
                        *((each.arg, each.value) for each in keywords),
                    ]
                    for name, value in given:
                        if is_text(taken.get(name)):
                            self.values[owner, name].append(value)

    def _may_call(self, called, callee):
        """An inner function is not called from another file, nor a plain one as a method."""
        if callee.scope:
            return callee.file == called.file
        if isinstance(callee.parent, ast.Module) and isinstance(called, ast.Attribute):
            return (called.file, ast.unparse(called.value)) in self.imported
        return True

    def _held(self, node):
        name, scope = name_of(node), node.scope if isinstance(node, ast.Name) else None
        if isinstance(node, ast.Call):
            return self.values.get((RETURNED, name))
        while scope and (scope, name) not in self.values:
            scope = scope.scope
        held = self.values.get((scope, name))
        # A constant is this file's own, if it has one of that name.
        own = [each for each in held or () if not scope and getattr(each, "file", "") == node.file]
        return own or held or None

    def _follow(self, node, seen, position=None):
        """Each text that `node` may hold and where it is written, or None and what cannot be followed."""
        if node is None or (node, position) in seen:
            return
        seen.add((node, position))
        match node:
            case Item(value, k):
                yield from self._follow(value, seen, k)
                return
            case ast.Tuple(parts) if position is not None and position < len(parts):
                yield from self._follow(parts[position], seen)
                return
            case ast.Constant(str(text)):
                yield text, node
                return
            case ast.JoinedStr():
                yield from self._formatted(node, seen)
                return
        if (parts := self._parts(node)) is None:
            yield None, node
        for part in parts or ():
            yield from self._follow(part, seen, position)

    def _parts(self, node):
        """The expressions whose text `node` hands on."""
        match node:
            case ast.Constant():
                return []
            case ast.List(parts) | ast.Tuple(parts) | ast.BoolOp(_, parts) | ast.Dict(_, parts):
                return parts
            case ast.BinOp(first, ast.Add()) if template(first):
                return [first]
            case ast.IfExp(_, first, second) | ast.BinOp(first, ast.Add(), second):
                return [first, second]
            case ast.BinOp(part, ast.Mult()) | ast.ListComp(part) | ast.GeneratorExp(part):
                return [part]
            case ast.Starred(part) | ast.NamedExpr(_, part) | ast.DictComp(_, part):
                return [part]
            case _ if FAILURE.fullmatch(name_of(node)):
                return []
            case ast.Subscript(part, key) if not template(key):
                return [part]
            case ast.Call(_, arguments) if name_of(node).endswith("Error"):
                # A class of our own may put words around what it is given.
                classes = self.definitions.get(name_of(node), ())
                calls = [each for own in classes for each in ast.walk(own) if isinstance(each, ast.Call)]
                own = [call.args[0] for call in calls if name_of(call) == "__init__"]
                return own or arguments[:1] or None
            case ast.Call(_, arguments) if name_of(node) in TRANSPARENT:
                return arguments
            case ast.Call(ast.Attribute(part, method)) if method in TRANSPARENT_METHODS:
                return [part]
            case ast.Name() | ast.Call():
                return self._held(node)
            # Of attributes only constants, since too many others share a name.
            case ast.Attribute(owner, name) if name.isupper() or name_of(owner)[:1].isupper():
                return self._held(node)
        return None

    def _formatted(self, node, seen):
        text, first, last = template(node), node.values[0], node.values[-1]
        if text.startswith(VARIES) and isinstance(first.value, ast.Name):
            # The opening words may be in a constant, or in a variable of the same function.
            held = self._held(first.value) or [None]
            starts = [
                template(each) if getattr(each, "scope", 0) in (None, node.scope) else "" for each in held
            ]
            if all(start and words(start) and not start.endswith(":") for start in starts):
                return [(start + text[1:], node) for start in starts]
        if text.endswith(VARIES) and len(words(text)) < 3:
            # The message proper may be the last part, after a label such as a file's name, or after a place.
            before, inner = text[:-1], list(self._follow(last.value, seen))
            if not words(before) or LABEL.fullmatch(before):
                return inner
            if inner and all(each and len(words(each)) > 1 for each, _ in inner):
                return [(before + each, place) for each, place in inner]
        return [(text, node)]

    def _starts(self):
        """Where to follow a text from, and whether there must be one."""
        for node in self.nodes:
            if isinstance(node, ast.Raise) and node.exc and name_of(node.exc) != "Exit":
                yield node.exc, True
            elif isinstance(node, ast.Call) and name_of(node) in RECORDS:
                yield from ((text, True) for text in node.args[1:2])
            elif isinstance(node, ast.Call) and name_of(node) in ("_after", "warning"):
                # Words put before an alert, or into a report.
                yield from ((text, False) for text in node.args[:1])
            elif isinstance(node, ast.keyword) and node.arg == "message" and name_of(node.parent) == "_with":
                yield node.value, False
            elif re.match(r"[Ww]arning: .*\w", template(node) or "") and not template(node.parent):
                # These reach only a summary, or the command line's standard error.
                yield node, True
        for (_, name), values in self.values.items():
            # Such a name may hold something other than text.
            yield from ((each, False) for each in values if each and FAILURE.fullmatch(name or ""))

    def run(self):
        """The messages, and the expressions that could not be followed."""
        messages, lost = set(), set()
        for start, needed in self._starts():
            texts = list(self._follow(start, set()))
            if texts and all(text and NO_OPENING.match(text) for text, _ in texts):
                texts = [(None, start)]
            for text, node in texts:
                if text is None and needed:
                    lost.add(Found(node.file, node.lineno, ast.unparse(node)))
                elif text and words(text) and not NO_OPENING.match(text) and (needed or " " in text):
                    messages.add(Found(node.file, node.lineno, text))
        return sorted(messages), sorted(lost)

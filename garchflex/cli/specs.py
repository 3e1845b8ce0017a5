"""From the options to the models that they describe."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any

from garchflex.cli.groups import flag, present, refuse
from garchflex.cli.model_options import ModelOptions, all_flags, auxiliary_series, takers
from garchflex.cli.regressors import REGRESSORS, on_dates
from garchflex.cli.source import Source
from garchflex.core.family import Family
from garchflex.inputs.limits import MOST_LAG, MOST_ORDER
from garchflex.models.table import FAMILIES, of_one_series


def build(family: Family, returns: Any, **arguments: Any) -> Any:
    for name in arguments.keys() & REGRESSORS:
        arguments[name] = on_dates(name, arguments[name], returns.index)
    try:
        return family.builder(returns, **arguments)
    except TypeError:
        if isinstance(arguments.get("p"), list):
            raise ValueError("--p takes a list only with --vol harch") from None
        raise


@dataclass(frozen=True)
class Spec:
    family: Family
    arguments: dict[str, Any]
    options: dict[str, Any]

    @property
    def name(self) -> str:
        return self.family.label(self.arguments)

    @property
    def is_random(self) -> bool:
        return self.family.draws(self.options.get("method"))

    @property
    def notes(self) -> list[str]:
        """A default that other software does not share."""
        vol = self.arguments.get("vol")
        if vol not in ("egarch", "aparch", "fiaparch") or "o" in self.arguments:
            return []
        remedy = (
            "Add --o 1 to give it one."
            if "o" in self.family.takes(False)
            else "--vol gjr and --vol tgarch have one."
        )
        return [
            f"This {vol.upper()} has no leverage term: gains and losses move its volatility alike. {remedy}"
        ]

    @property
    def regressors(self) -> dict[str, Any]:
        return {name: value for name, value in self.arguments.items() if name in REGRESSORS}

    def model(self, returns: Any) -> Any:
        return build(self.family, returns, **self.arguments)

    def seeded(self, seed: int | None) -> dict[str, Any]:
        from garchflex.numerics.workers.parallel import repeatable

        return self.options | ({"seed": repeatable(seed)} if self.is_random else {})

    def fit(self, returns: Any, seed: int | None, progress: bool) -> Any:
        model = self.model(returns)
        return model.fit(**self.seeded(seed), **model._taken_by_fit(progress=progress))

    def check(self) -> None:
        """Raise now what would otherwise stop a long run, or fail each of its fits."""
        if not self.regressors:  # a model with those exists only on data
            own = {
                name: each
                for name, each in self.arguments.items()
                if name not in self.family.auxiliary_series
            }
            build(self.family, None, **own)._check(**self.options)


def check_seed(specs: Iterable[Spec], seed: int | None) -> None:
    if not any(spec.is_random for spec in specs):
        refuse("here: these fits draw no random numbers", seed=seed)


def check_auxiliary_series(specs: Iterable[Spec], returns: Any) -> None:
    """Among several series, one's measure must not serve another."""
    for spec in specs if returns.shape[1] > 1 else ():
        for name in spec.family.auxiliary_series:
            if missing := [series for series in returns if series not in spec.arguments[name]]:
                raise ValueError(
                    f"{flag(name)} has no column {missing[0]!r}. For several series it must be a file with a "
                    "column for each, under the same name; or choose one series with --column."
                )


def _names(option: str, values: Iterable[str] | None) -> list[str]:
    names = [name.strip().lower() for value in values or () for name in value.split(",")]
    if "" in names:
        raise ValueError(f"{flag(option)} has an empty name; write a list without spaces, as in a,b")
    return list(dict.fromkeys(names))


def _lags(option: str, text: str) -> int | list[int]:
    parts = [part.strip() for part in text.removesuffix(",").split(",")]
    most = MOST_LAG if "," in text else MOST_ORDER
    if not all(part.isdecimal() and int(part) <= most for part in parts):
        raise ValueError(
            f"{flag(option)} takes a whole number up to {most:,}, or a list such as 1,5,22; got {text!r}"
        )
    return [int(part) for part in parts] if "," in text else int(parts[0])


def _form(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def _fixed(pairs: Iterable[str]) -> dict[str, float]:
    held: dict[str, float] = {}
    for pair in pairs:
        name, _, value = pair.partition("=")
        if name in held:
            raise ValueError(f"--fixed gives {name!r} twice")
        try:
            held[name] = float(value)
        except ValueError:
            raise ValueError(f"--fixed takes a name and a number, as in nu=6; got {pair!r}") from None
    return held


def _families(options: ModelOptions) -> tuple[list[Family], list[str]]:
    """The families, and the variance models. --vol may name a family too."""
    known, default = {family.name: family for family in of_one_series()}, FAMILIES[0].name
    names, vols = (_names(option, options.described[option]) for option in ("model", "vol"))
    if joint := [family.name for family in FAMILIES if family.many_series and family.name in names + vols]:
        raise ValueError(
            f"{joint[0]} is a model of many assets; use `garchflex portfolio --model {joint[0]}`"
        )
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"--model must be one of {', '.join(map(repr, known))}; got {unknown[0]!r}")
    whole = [name for name in vols if name in known and name != default]
    vols = [name for name in vols if name not in whole]
    if not names and (vols or not whole):
        names = [default]
    return [known[name] for name in dict.fromkeys(names + whole)], vols


def parsed(values: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, with their text turned into the library's values."""
    given = present(**values)
    listed = {name for name, option in all_flags().items() if option.kind is list} - {"fixed"}
    given |= {name: _names(name, given[name]) for name in given.keys() & listed}
    given |= {name: _lags(name, given[name]) for name in given.keys() & {"lags", "p"}}
    parsers: dict[str, Callable[[Any], Any]] = {"fixed": _fixed, "form": _form}
    return given | {name: parse(given[name]) for name, parse in parsers.items() if name in given}


def _share(family: Family, families: list[Family], given: dict[str, Any]) -> dict[str, Any]:
    """The options, less those that are meant for the other families in the list."""
    others = [other for other in families if other is not family]
    theirs = {
        name
        for other in others
        for name in other.takes(False) + other.takes(True)
        if name not in other.yields
    }
    method = given.get("method", "").lower()
    alien = method not in family.methods and any(method in other.methods for other in others)
    dropped = theirs.intersection(family.yields) | ({"method"} if alien else set())
    return {name: value for name, value in given.items() if name not in dropped}


def several(options: ModelOptions, source: Source) -> list[Spec]:
    """Every combination. An option goes to the models that take it, and is refused if none does."""
    families, vols = _families(options)
    given = parsed(options.described | {"model": None, "vol": vols or None})
    chosen = [family.name for family in families]
    for name in given:
        if not set(takers(name)) & set(chosen):
            raise ValueError(
                f"{flag(name)} has no use with --model {','.join(chosen)}; it belongs to --model "
                f"{' or '.join(takers(name))}"
            )
    given |= {name: source.regressors(given[name]) for name in given.keys() & REGRESSORS}
    given |= {
        name: source.auxiliary(name, given[name]) for name in given.keys() & auxiliary_series() - {"bars"}
    }
    if set(takers("bars")) & set(chosen):
        given["bars"] = source.bars(given.get("bars"))
    specs = []
    for family in families:
        if missing := [name for name in family.auxiliary_series if name not in given]:
            raise ValueError(f"--model {family.name} needs {flag(missing[0])}: a file, or a column of FILE")
        own = _share(family, families, given)
        arguments, fit_options = (
            {name: own[name] for name in family.takes(fitting) if name in own} for fitting in (False, True)
        )
        specs += [
            Spec(family, present(**arguments | {"vol": vol, "dist": dist}), fit_options)
            for vol, dist in product(arguments.get("vol", [None]), arguments.get("dist", [None]))
        ]
    for spec in specs:
        spec.check()
    return specs


def one(options: ModelOptions, source: Source) -> Spec:
    specs = several(options, source)
    if len(specs) > 1:
        raise ValueError(
            f"--model, --vol and --dist name {len(specs)} models ({', '.join(each.name for each in specs)}). "
            "This command takes one; `garchflex compare` and `garchflex batch` take several."
        )
    return specs[0]

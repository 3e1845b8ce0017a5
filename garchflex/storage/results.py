"""`save` and `load`, for each kind of result."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from garchflex import stats
from garchflex.alerts.issuing import ResultWarning, warn_of
from garchflex.alerts.legacy import as_alerts
from garchflex.alerts.record import Alert
from garchflex.backtesting import Assessment, Backtest
from garchflex.core.contract import Result
from garchflex.core.predictive import Predictive
from garchflex.inputs.own_functions import MissingFunctionError, offering
from garchflex.inputs.screening import as_stored
from garchflex.stats import Fit
from garchflex.storage import envelope, fits
from garchflex.storage.batch import Batch, Key
from garchflex.storage.book import Book
from garchflex.storage.forecasts import (
    build_backtest,
    build_predictive,
    describe_backtest,
    describe_predictive,
)

if TYPE_CHECKING:
    from garchflex.models.multivariate.result import JointResult
    from garchflex.models.table import ModelResult

_Function = Callable[..., object]
_FAMILIES = {"gld": stats.gld, "gtl": stats.gtl, "gld_rs": stats.gld_rs, "apd": stats.apd}


def _describe_rows(batch: Batch | Book) -> dict[str, Any]:
    results = [[key, _describe(each)] for key, each in batch.results.items()]
    return {"table": batch.table, "results": results, "alerts": list(batch._alerts.items())}


def _describe(result: Any) -> dict[str, Any]:
    if isinstance(result, Result):
        model = fits.describe_model(result.model)
        return {"kind": "fit", "model": model, "estimate": fits.describe_estimate(result)}
    if isinstance(result, Predictive):
        return describe_predictive(result)
    if isinstance(result, Backtest):
        return describe_backtest(result)
    if isinstance(result, Assessment):
        return {"kind": "assessment", **result._stored()}
    if isinstance(result, Fit):
        frozen = result.distribution
        dist = {"name": frozen.dist.name, "shapes": list(frozen.args), "arguments": dict(frozen.kwds)}
        names = ("params", "param_cov", "method", "converged", "notes", "_alerts")
        fields = {name: getattr(result, name) for name in names}
        return {"kind": "law fit", "distribution": dist, "sample": result._sample, "fields": fields}
    if isinstance(result, Batch):
        return {"kind": "batch", **_describe_rows(result)}
    if isinstance(result, Book):
        return {"kind": "book", **_describe_rows(result), "side": result.side, "horizon": result.horizon}
    hint = " Call its fit() first." if hasattr(result, "fit") else ""
    if type(result).__module__.startswith("arch.") and not hint:
        hint = " It is plain arch's: make it with garchflex.arch_model, by fit() or fix(result.params)."
    raise ValueError(f"Expected one of garchflex's results; got a {type(result).__name__}.{hint}")


def _row_alerts(data: dict[str, Any], results: dict[Key, Any]) -> dict[Key, Sequence[Alert]]:
    if "alerts" in data:
        return dict(data["alerts"])
    if "doubts" in data:  # garchflex 0.2 joined a row's words, and 0.1 kept none
        return {key: as_alerts([words]) for key, words in data["doubts"]}
    return {key: each._report.alerts for key, each in results.items() if not each.convergence_flag}


def _notes(result: object) -> Sequence[Alert]:
    if isinstance(result, Fit) and not (result.alerts or result.converged):  # garchflex 0.2 kept no alerts
        return [Alert("not-converged", " ".join(["The fit did not converge.", *result.notes]))]
    return result._notes() if isinstance(result, Batch | Book) else getattr(result, "alerts", ())


def _build(data: dict[str, Any]) -> Any:
    match data["kind"]:
        case "fit":
            return fits.reviewed(fits.restore(fits.build_model(data["model"]), data["estimate"]))
        case "predictive":
            return build_predictive(data)
        case "backtest":
            return build_backtest(data)
        case "assessment":
            return Assessment._restored(data)
        case "law fit":
            dist = data["distribution"]
            frozen = _FAMILIES[dist["name"]](*dist["shapes"], **dist["arguments"])
            return Fit(distribution=frozen, _sample=data["sample"], **data["fields"])
        case "batch":
            results = {key: _build(each) for key, each in data["results"]}
            return Batch(data["table"], results, _row_alerts(data, results))
        case "book":
            backtests = {key: _build(each) for key, each in data["results"]}
            return Book(data["table"], backtests, _row_alerts(data, backtests), data["side"], data["horizon"])
    raise ValueError(f"it holds a {data['kind']!r}, which is not a result")


def save(result: object, path: str | os.PathLike[str]) -> None:
    """Write a result, with its data, to a JSON file. An existing file is replaced in one step.

    Parameters
    ----------
    result : result
        Of any garchflex model's ``fit`` or ``fix``; or a backtest, an Assessment, a Predictive, a batch of
        either kind, or a fit from :mod:`garchflex.stats`. The file holds no code, so one that rests on a
        class of your own is refused, and a function of your own must be given to :func:`load`.
    path : str or path
        The file to write.

    Returns
    -------
    None

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> gf.save(result, "model.json")
    """
    envelope.write(path, _describe(result))


def load(
    path: str | os.PathLike[str],
    functions: _Function | Iterable[_Function] = (),
) -> ModelResult | JointResult | Backtest | Predictive | Batch | Book | Fit | Assessment:
    """Read a file written by :func:`save`, in this release or an earlier one. No code in it is run.

    Parameters
    ----------
    path : str or path
        A damaged file, or one of a newer format, raises ValueError.
    functions : callable, or several
        Your own, if the result rests on any through ``make_distribution`` or ``make_variance``. Each is
        recognised by its values, so a function that has changed is refused.

    Returns
    -------
    result
        It gives the same summary, forecasts and risk as the one saved. A model's result takes later
        returns, without a refit, through ``extend``. Its alerts warn again.

    Examples
    --------
    >>> import garchflex as gf
    >>> gf.save(gf.arch_model(gf.datasets.load("sp500")[:"2017"]).fit(), "model.json")
    >>> current = gf.load("model.json").extend(gf.datasets.load("sp500")["2018":])
    >>> table = gf.risk.forecast(current)
    """
    content = envelope.read(path)
    try:
        with as_stored(), offering([functions] if callable(functions) else functions):
            result: ModelResult | JointResult | Backtest | Predictive | Batch | Book | Fit | Assessment = (
                _build(content)
            )
    except MissingFunctionError:
        raise
    except KeyError as error:
        raise ValueError(
            f"{path} is damaged, or from a newer garchflex: {error} is missing or unknown"
        ) from None
    except (ValueError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    if isinstance(result, Result):
        result._remember(result.alerts)
    warn_of(_notes(result), ResultWarning, f"The result in {path} is doubtful.")
    return result

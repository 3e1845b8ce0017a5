"""P-values that hold at any length, for a backtest and for each simulated one beside it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats

from garchflex.backtesting import _events as events
from garchflex.backtesting import _null as null
from garchflex.backtesting._events import Events
from garchflex.backtesting._evidence import Evidence
from garchflex.backtesting._null import Statistics, Violations
from garchflex.backtesting._shortfall import assumed_tails, model_tail
from garchflex.inputs.options import is_short
from garchflex.support.types import Array, Flags

# Statistics as close as this differ by rounding alone, and are tied.
_TIED = 1e-7


class Exact(NamedTuple):
    # By level and test, the backtest's p-value and then each simulated one's. The level of a test of the
    # whole distribution is None. A test that cannot be computed for the backtest is left out.
    pvalues: dict[tuple[float | None, str], Array]
    # The backtest's own, at each level whose VaR is finite.
    violations: dict[float, Violations]


def _share_as_extreme(statistics: Array, weights: Array) -> Array:
    """For each statistic, the share of the weight on those at least as large, ties included."""
    order = np.argsort(statistics)
    ordered, beyond, shares = statistics[order], np.cumsum(weights[order][::-1])[::-1], np.empty(order.size)
    lowered = np.where(np.isinf(ordered), ordered, ordered - _TIED * np.maximum(np.abs(ordered), 1e-2))
    shares[order] = beyond[np.searchsorted(ordered, lowered)] / beyond[0]
    return shares


def _ranked(own: Statistics, simulated: Statistics) -> dict[str, Array]:
    """Each sample among all those on which the test can be computed; the others get a p-value of 1.

    Under the null the backtest is one more sample like the rest, so its rank is a valid p-value.
    """
    pvalues = {}
    for name, (statistic,) in own.items():
        if not np.isnan(statistic):
            every = np.append(statistic, simulated[name])
            known, pvalues[name] = ~np.isnan(every), np.ones(every.size)
            pvalues[name][known] = _share_as_extreme(every[known], np.ones(known.sum()))
    return pvalues


def _by_binomial(own: Violations, simulated: Violations, level: float, basel: Flags) -> dict[str, Array]:
    size, recent = own.hits.size, np.append(own.counts_on(basel), simulated.counts_on(basel))
    possible, counts = np.arange(size + 1), np.append(own.counts, simulated.counts)
    logs = stats.binom.logpmf(possible, size, level)
    orders = {
        "kupiec": events.coverage_ratio(possible, size, level),
        "kupiec_exact": -logs,
        "kupiec_z": np.abs(possible - size * level),
    }
    pvalues = {name: _share_as_extreme(order, np.exp(logs))[counts] for name, order in orders.items()}
    window = int(basel.sum())
    return pvalues | {"traffic_light": stats.binom.sf(np.arange(-1, window), window, level)[recent]}


def _shortfall_statistics(hits: Events, ratios: Array | None, residuals: Array) -> Statistics:
    statistics = {"mcneil_frey": -events.t_ratio(hits, residuals)}
    if ratios is not None:
        total, counts = hits.total(ratios), hits.counts()
        # Z1 is scaled so that samples with few violations and with many are comparable.
        statistics |= {"acerbi_szekely_z1": (total - counts) / np.sqrt(counts), "acerbi_szekely_z2": total}
    return statistics


def _by_shortfall(
    evidence: Evidence, level: float, own: Events, drawn: Events, seed: int
) -> dict[str, Array]:
    var, given = evidence.figures[level]
    if given is None or not np.isfinite(es := evidence.as_long(given)).all():
        return {}
    rng, scale, is_loss = np.random.default_rng([seed, null.STREAM, 1]), np.ones(es.size), (es < 0).all()
    if evidence.dist is None:
        dates, pool, thin = assumed_tails(evidence.as_long(var), es, rng)
    else:
        scale = evidence.dist.forecasts._rows.volatility
        dates, pool = model_tail(evidence.dist.forecasts, level, is_short(evidence.side), rng)
        thin = pool
    ratios, residuals = pool / es[dates], (thin - es[dates]) / scale[dates]
    if not (scale > 0).all() or not np.isfinite(residuals).all():
        return {}
    # The pool runs from the far tail inwards, so a simulated PIT picks the return that goes with it.
    picks = np.minimum((drawn.value * (pool.size / level)).astype(int), pool.size - 1)
    return _ranked(
        _shortfall_statistics(
            own, own.value / es[own.date] if is_loss else None, (own.value - es[own.date]) / scale[own.date]
        ),
        _shortfall_statistics(drawn, (ratios / ratios.mean())[picks], (residuals - residuals.mean())[picks]),
    )


def _by_dates(own: Violations, simulated: Violations, var: Array, level: float) -> dict[str, Array]:
    statistics = [
        each.statistics | {"dynamic_quantile": events.dynamic_quantile(each.hits, each.products, var, level)}
        for each in (own, simulated)
    ]
    return _ranked(*statistics)


def pit_ranks(evidence: Evidence) -> tuple[int, ...]:
    """How many values each date's PIT can take, or nothing if it is continuous."""
    rows = evidence.dist and evidence.dist.forecasts._rows
    if rows is None or not rows.dist.is_discrete:
        return ()
    first, stop = rows.shapes()[:2]
    return tuple((stop - first + 1).astype(int).tolist())


@np.errstate(all="ignore")
def exact_pvalues(evidence: Evidence, seed: int) -> Exact:
    returns, dist, exact = evidence.as_long(evidence.returns), evidence.dist, Exact({}, {})
    simulated = null.simulated(returns.size, tuple(sorted(evidence.figures)), pit_ranks(evidence), seed)
    for level, figures in evidence.figures.items():
        found, drawn = {}, simulated.violations[level]
        if np.isfinite(var := evidence.as_long(figures.var)).all():
            own = exact.violations[level] = Violations.of(Events.of_one(returns < var, returns), level)
            found = _by_binomial(own, drawn, level, evidence.basel_dates) | _by_dates(own, drawn, var, level)
            found |= _by_shortfall(evidence, level, own.hits, drawn.hits, seed)
        if dist is not None and np.isfinite(pit := dist.tail.to_numpy()).all():
            tail = null.tail_statistics(Events.of_one(pit < level, pit), level)
            found |= _ranked(tail, simulated.tails[level])
        exact.pvalues.update({(level, name): pvalues for name, pvalues in found.items()})
    if dist is not None:
        sums = null.whole_sums(dist.pit.to_numpy()[None], dist.normals[None])
        found = _ranked(null.whole_statistics(sums, returns.size), simulated.whole)
        exact.pvalues.update({(None, name): pvalues for name, pvalues in found.items()})
    return exact

"""The likelihood of a chain of regimes: one kernel, which joins those of the regimes' own models."""

import math

from garchflex.models.garch.estimation.compiled import Model
from garchflex.models.markov.hamilton import backward, forward, stationary_slope
from garchflex.numerics.compiling.frames import Frame, Matrix, Vector, call, frame
from garchflex.numerics.compiling.jit import add_row_products, dot, inline, linkable, total
from garchflex.numerics.optimiser.likelihood import SCORES, SLACK, Routine
from garchflex.numerics.special.elementary import exp, total_log
from garchflex.volatility.path import GRADIENT, JACOBIAN

# A regime's jobs. The last two follow the first.
_SLACKS, _DENSITIES, _ADD_GRADIENT, _SLOPES = range(4)


@frame
class Regime(Frame):
    model: Model
    # The whole model's, which the chain shares; `slack` is this regime's part of `out`.
    theta: Vector
    out: Vector
    slack: Vector
    # Where its model's parameters stand in `theta`.
    places: Vector
    # Its rows of the chain's.
    log: Vector
    inverse: Vector
    smoothed: Vector
    slopes: Matrix
    # The log-density's derivatives in the shock, then in each shape parameter.
    rows: Matrix


@frame
class Chain(Routine):
    first: Frame
    second: Frame
    third: Frame
    moves: Matrix
    # [regime, date]. The densities are of the standardised shocks, until they are turned into the returns'.
    densities: Matrix
    inverses: Matrix
    predicted: Matrix
    filtered: Matrix
    pulls: Matrix
    # Each date's log-likelihood is its peak plus the log of its total.
    peaks: Vector
    totals: Vector
    # [regime * parameter, date]: the derivatives of each regime's log-density.
    slopes: Matrix
    # [regime, parameter]: those of the predicted and of the filtered probabilities, on one date.
    ahead: Matrix
    behind: Matrix


@inline
def _fill_densities(own: Regime) -> None:
    path, dist, size = own.model.path, own.model.dist, own.log.size
    dist.rounding = own.model.rounding
    for start in range(0, size, dist.z.size):
        stop = min(start + dist.z.size, size)
        z, inverse, residuals = dist.z, path.inverse_volatility[start:stop], path.residuals[start:stop]
        kept = own.inverse[start:stop]
        for t in range(inverse.size):
            z[t], kept[t] = residuals[t] * inverse[t], inverse[t]
        dist.size = inverse.size
        call(dist, 0)
        for k in range(1 + len(own.rows)):
            source, row = dist.rows[k], own.rows[k - 1][start:stop] if k else own.log[start:stop]
            for t in range(row.size):
                row[t] = source[t]
    log = own.log
    for row_number in range(len(own.rows)):
        row = own.rows[row_number]
        for t in range(size):  # where a return is impossible in this regime, it has no slope
            row[t] = row[t] if log[t] > -math.inf else 0.0


@linkable
def serve_regime(own: Regime) -> None:
    model, places, wanted = own.model, own.places, own.wanted
    path, count = model.path, places.size
    if wanted <= _DENSITIES:
        for k in range(count):
            model.theta[k] = own.theta[int(places[k])]
        call(model, SLACK)
        for k in range(own.slack.size):
            own.slack[k] = model.out[1 + count + k]
        if wanted == _DENSITIES:
            _fill_densities(own)
        return
    weights, by_residual, by_point, shares = path.weights, path.by_residual, own.rows[0], own.smoothed
    residuals, inverse, first_shape = path.residuals, own.inverse, count + 1 - len(own.rows)
    for t in range(weights.size):
        share = shares[t] if wanted == _ADD_GRADIENT else 1.0
        by_residual[t] = share * by_point[t] * inverse[t]
        weights[t] = -share - by_residual[t] * residuals[t]
    if wanted == _ADD_GRADIENT:
        for k in range(count):
            model.out[1 + k] = 0.0 if k < first_shape else dot(own.rows[1 + k - first_shape], shares)
        call(path, GRADIENT)
        add_row_products(path.residual_jacobian, by_residual, model.out, 1)
        for k in range(count):
            own.out[1 + int(places[k])] += model.out[1 + k]
        return
    call(path, JACOBIAN)
    for k in range(count):
        row, by_volatility = own.slopes[int(places[k])], path.rows[k]
        for t in range(row.size):
            row[t] = by_volatility[t] * weights[t]
            if k < len(path.residual_jacobian):
                row[t] += path.residual_jacobian[k, t] * by_residual[t]
            if k >= first_shape:
                row[t] += own.rows[1 + k - first_shape, t]


@inline
def _ask_regimes(chain: Chain, wanted: int) -> None:
    call(chain.first, wanted)
    call(chain.second, wanted)
    call(chain.third, wanted)


@inline
def _place(chain: Chain, source: int, target: int) -> int:
    """The position of this transition probability among the parameters."""
    others = len(chain.moves) - 1
    return chain.theta.size - (others + 1 - source) * others + target - (target > source)


@inline
def _filter(chain: Chain) -> float:
    moves, densities, peaks = chain.moves, chain.densities, chain.peaks
    for source in range(len(moves)):
        moves[source, source] = 1.0
        for target in range(len(moves)):
            if target != source:
                moves[source, target] = chain.theta[_place(chain, source, target)]
                moves[source, source] -= moves[source, target]
    first, second, last = densities[0], densities[1], densities[len(moves) - 1]
    for t in range(peaks.size):
        larger = first[t] if first[t] > second[t] else second[t]
        peaks[t] = larger if larger > last[t] else last[t]
    for k in range(len(moves)):
        row, inverse = densities[k], chain.inverses[k]
        for t in range(peaks.size):
            gap = row[t] - peaks[t]
            row[t] = 0.0 if gap < -700.0 else exp(gap) * inverse[t]
    forward(moves, densities, chain.predicted, chain.filtered, chain.totals)
    return total(peaks) + total_log(chain.totals)


@inline
def _add_gradient(chain: Chain) -> None:
    """Fisher's identity: each regime's own slopes count by its smoothed probability."""
    moves, pulls = chain.moves, chain.pulls
    backward(moves, chain.densities, chain.totals, pulls)
    for source in range(len(moves)):
        staying = dot(chain.filtered[source], pulls[source][1:])
        for target in range(len(moves)):
            if target != source:
                slope = dot(chain.filtered[source], pulls[target][1:]) - staying
                for k in range(len(moves)):
                    slope += pulls[k, 0] * stationary_slope(moves, source, target, k)
                chain.out[1 + _place(chain, source, target)] = slope
    for k in range(len(moves)):
        row, predicted = pulls[k], chain.predicted[k]
        for t in range(row.size):
            row[t] *= predicted[t]
    _ask_regimes(chain, _ADD_GRADIENT)


@inline
def _fill_scores(chain: Chain) -> None:
    """The probabilities' derivatives are carried forward with the filter."""
    moves, ahead, behind, scores, slopes = chain.moves, chain.ahead, chain.behind, chain.scores, chain.slopes
    regimes, count = len(moves), chain.theta.size
    _ask_regimes(chain, _SLOPES)
    for k in range(regimes):
        for j in range(count):
            ahead[k, j] = 0.0
        for source in range(regimes):
            for target in range(regimes):
                if target != source:
                    ahead[k, _place(chain, source, target)] = stationary_slope(moves, source, target, k)
    for t in range(chain.totals.size):
        for k in range(regimes):
            ratio, share = chain.densities[k, t] / chain.totals[t], chain.filtered[k, t]
            for j in range(count):
                behind[k, j] = ahead[k, j] * ratio + share * slopes[k * count + j, t]
                scores[j, t] = behind[k, j] + (scores[j, t] if k else 0.0)
                ahead[k, j] = 0.0
        for source in range(regimes):
            share = chain.filtered[source, t]
            for target in range(regimes):
                probability = moves[source, target]
                for j in range(count):
                    ahead[target, j] += probability * (behind[source, j] - share * scores[j, t])
                if target != source:
                    ahead[target, _place(chain, source, target)] += share
                    ahead[source, _place(chain, source, target)] -= share
    for j in range(count):
        chain.out[1 + j] = total(scores[j])


@linkable
def evaluate(chain: Chain) -> None:
    _ask_regimes(chain, _SLACKS if chain.wanted == SLACK else _DENSITIES)
    if chain.wanted == SLACK:
        return
    for k in range(chain.theta.size):
        chain.out[1 + k] = 0.0
    chain.out[0] = _filter(chain)
    if chain.wanted == SCORES:
        _fill_scores(chain)
    else:
        _add_gradient(chain)

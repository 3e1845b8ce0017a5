"""Forecasts from a combination, and its refits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.core.forecaster import Estimation, Exposure, Forecaster, Refit, Refitter, Shocks
from garchflex.core.influence import estimated_scores, influence_of
from garchflex.core.moments_ahead import Moments
from garchflex.core.predictive import Rows, join_rows
from garchflex.core.refusals import refusal
from garchflex.inputs.checks import future_regressors
from garchflex.models.combination import FAMILY
from garchflex.models.combination.weights import Weighting, aligned
from garchflex.support.types import Array, Rng, Values

Note = TypeVar("Note", bound=str)


def _under(label: str, note: Note) -> Note:
    return cast(Note, note._after(f"{label}:") if isinstance(note, Alert) else f"{label}: {note}")


def labelled(notes: Mapping[str, Iterable[Note | None]]) -> tuple[Note, ...]:
    """Each member's notes under its name. One that they all make, as about the data, stands once."""
    lists = {label: list(filter(None, own)) for label, own in notes.items()}
    shared = [note for note in next(iter(lists.values())) if all(note in own for own in lists.values())]
    return (
        *shared,
        *(_under(label, note) for label, own in lists.items() for note in own if note not in shared),
    )


def own_alerts(alerts: Iterable[Alert], label: str, labels: Iterable[str]) -> list[Alert]:
    """Undo `labelled` for one member: its own alerts without its label, and those that have none."""
    opening, others = f"{label}: ", tuple(f"{each}: " for each in labels if each != label)
    return [
        alert._with(message=alert.removeprefix(opening))
        for alert in alerts
        if alert.startswith(opening) or not alert.startswith(others)
    ]


def split(params: Array, sizes: Iterable[int]) -> list[Array]:
    return np.split(params, np.cumsum(list(sizes))[:-1])


class PoolForecaster(Forecaster):
    def __init__(self, members: Mapping[str, Forecaster], weighting: Weighting) -> None:
        self._members, self._weighting, first = members, weighting, next(iter(members.values()))
        self.returns, self.stop = first.returns, first.stop
        self.params = np.concatenate([member.params for member in members.values()])
        self.failure = " ".join(labelled({name: [each.failure] for name, each in members.items()})) or None
        self.alerts = labelled({name: each.alerts for name, each in members.items()})
        self.arma_order = max(member.arma_order for member in members.values())

    def _each(self, params: Array) -> Iterator[tuple[Forecaster, Array]]:
        members = self._members.values()
        return zip(members, split(params, (member.params.size for member in members)), strict=True)

    def _with_next(self, params: Array) -> tuple[list[Rows], Array]:
        parts = [join_rows([member.rows(own), member.next_row(own)]) for member, own in self._each(params)]
        return aligned(parts), np.append(self.returns.to_numpy(), 0.0)

    def weights(self) -> Array:
        """[member, date], for the dates of `rows` and the next."""
        return self._weighting.of(*self._with_next(self.params))

    def rows(self, params: Array) -> Rows:
        parts = [member.rows(own) for member, own in self._each(params)]
        return self._weighting.pool(parts, self.returns.to_numpy())

    def next_row(self, params: Array, x: Values = None) -> Rows:
        future_regressors(x, (), 1)
        return self._weighting.pool(*self._with_next(params)).select(slice(-1, None))

    def simulate(
        self, horizon: int, paths: int, rng: Rng, draws: Array | None = None, x: Values = None
    ) -> Array:
        """A path follows one member throughout, so the sum is a mixture of the members' own sums."""
        future_regressors(x, (), horizon)
        chosen = rng.choice(len(self._members), paths, p=self.weights()[:, -1])
        returns = np.empty((paths, horizon))
        for position, member in enumerate(self._members.values()):
            if (own := np.flatnonzero(chosen == position)).size:
                returns[own] = member.simulate(horizon, own.size, rng, None if draws is None else draws[own])
        return returns

    def moments_ahead(
        self, horizon: int, paths: int, rng: Rng, x: Values = None, variance_x: Values = None
    ) -> Moments:
        own = np.array(
            [each.moments_ahead(horizon, paths, rng, x, variance_x) for each in self._members.values()]
        )
        weights = self.weights()[:, -1]
        mean, variance, residual = np.einsum("k,kmh->mh", weights, own)
        between = weights @ (own[:, 0] - mean) ** 2
        return Moments(mean, variance + between, residual + between)

    def variances_after(self, row: int, shocks: Array) -> Array:
        """With the weights and the means of the next date as they were."""
        pooled, weights = self.rows(self.params), self.weights()[:, row + 1]
        total = np.zeros(shocks.size)
        for weight, member in zip(weights, self._members.values(), strict=True):
            own = member.rows(member.params)
            at = row + own.mean.size - pooled.mean.size
            variances = member.variances_after(at, shocks + pooled.mean[row] - own.mean[at])
            total += weight * (variances + (own.mean[at + 1] - pooled.mean[row + 1]) ** 2)
        return total

    def estimation(self) -> Estimation:
        raise refusal("Combination", FAMILY.cannot, "be bootstrapped")

    def covariance(self) -> Array | None:
        """The members saw the same returns, so their errors move together."""
        terms, known = np.zeros((self.params.size, self.stop)), np.zeros(self.params.size, dtype=bool)
        ends = np.cumsum([member.params.size for member in self._members.values()])
        for member, end in zip(self._members.values(), ends, strict=True):
            places = np.arange(end - member.params.size, end)
            if (own := member.covariance()) is None:
                return None
            if (estimated := np.flatnonzero(np.diag(own) > 0)).size:
                scores = np.nan_to_num(np.array(list(estimated_scores(member).values())))
                influence = influence_of(scores, own[np.ix_(estimated, estimated)])
                terms[places[estimated], self.stop - scores.shape[1] :] = influence
                known[places[estimated]] = True
        return np.where(np.outer(known, known), terms @ terms.T, np.nan)

    def allows(self, params: Array) -> bool:
        return all(member.allows(own) for member, own in self._each(params))

    def parameter_alerts(self) -> list[Alert]:
        return list(labelled({name: each.parameter_alerts() for name, each in self._members.items()}))

    def explosions(self) -> list[Alert]:
        return list(labelled({name: each.explosions() for name, each in self._members.items()}))

    def exposures(self, x: Values = None) -> list[Exposure]:
        return [exposure for member in self._members.values() for exposure in member.exposures(x)]

    def has_finite_mean(self, horizon: int, shocks: Shocks | None = None) -> bool:
        return all(member.has_finite_mean(horizon, shocks) for member in self._members.values())


class PoolRefitter(Refitter):
    def __init__(self, members: Mapping[str, Refitter], weighting: Weighting, model: Any) -> None:
        self._members, self._weighting = members, weighting
        self.returns, self.names, self.data_alerts = model.y, model.parameter_names, model._data_alerts
        self.description = f"{model.name}, {weighting.name} weights"
        self.hold_back = max(member.hold_back for member in members.values())
        self.cannot_simulate = next(filter(None, (each.cannot_simulate for each in members.values())), None)

    def estimated(self) -> int:
        return sum(member.estimated() for member in self._members.values())

    def _each(self, fit: Refit) -> Iterator[tuple[Refitter, Refit]]:
        members = self._members.values()
        parts = split(fit.params, (len(member.names) for member in members))
        fits: Sequence[Refit] = fit.memory or [Refit(own, None) for own in parts]
        return zip(members, fits, strict=True)

    def refit(self, first: int, stop: int, previous: Refit | None) -> Refit:
        earlier = previous.memory if previous else [None] * len(self._members)
        fits = {
            label: member.refit(first, stop, own)
            for (label, member), own in zip(self._members.items(), earlier, strict=True)
        }
        return Refit(
            np.concatenate([fit.params for fit in fits.values()]),
            "; ".join(labelled({label: [fit.failure] for label, fit in fits.items()})) or None,
            list(fits.values()),
            labelled({label: fit.alerts for label, fit in fits.items()}),
        )

    def rows(self, fit: Refit, first: int, stop: int, end: int) -> Rows:
        parts = [member.rows(own, first, stop, end) for member, own in self._each(fit)]
        return self._weighting.pool(parts, self.returns.to_numpy()[:end])

    def alerts_ahead(self, fit: Refit, first: int, stop: int, end: int) -> list[Alert]:
        found = [member.alerts_ahead(own, first, stop, end) for member, own in self._each(fit)]
        return list(labelled(dict(zip(self._members, found, strict=True))))

    def forecaster(self, fit: Refit, first: int, stop: int, end: int) -> Forecaster:
        made = [member.forecaster(own, first, stop, end) for member, own in self._each(fit)]
        return PoolForecaster(dict(zip(self._members, made, strict=True)), self._weighting)

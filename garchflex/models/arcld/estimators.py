"""ARCLD's two estimators by simulation, each as a function from returns to a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.core.estimate import edges_of
from garchflex.core.fit_checks import sample_alerts
from garchflex.core.likelihood_fit import Estimator, Fitted
from garchflex.core.report import Details, Report
from garchflex.core.standalone import refuse_options
from garchflex.inputs.limits import MOST_BURN, MOST_DRAWS, MOST_PATHS
from garchflex.inputs.options import check_count, check_flag, check_fraction, check_number, generator
from garchflex.models.arcld.abc_grid import Design, Grid, check_priors, draw_grid, ewma_distances, targeted
from garchflex.models.arcld.dynamics import RecursionForm
from garchflex.models.arcld.indirect import IndirectInference
from garchflex.models.arcld.screen import Screen
from garchflex.support.types import Array, Seed

_GRID, _INDIRECT = "the nearest point of an ABC grid", "indirect inference"
METHODS_BY_TITLE = {_GRID: "grid", _INDIRECT: "indirect"}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "grid": {
        "priors": None,
        "draws": 200_000,
        "percentile": 10.0,
        "decay": 0.95,
        "paths": 10,
        "burn": 200,
        "moments": 4,
    },
    "indirect": {"priors": None, "draws": 4000, "percentile": 25.0, "decay": 0.9, "paths": 32, "burn": 200},
}


def _uninformed(intervals: pd.DataFrame) -> list[str]:
    """Parameters whose ABC interval has neither narrowed nor moved, next to the prior's."""
    low, high, prior_low, prior_high = (intervals[column] for column in intervals)
    width = prior_high - prior_low
    as_wide, in_place = high - low > 0.8 * width, (low + high - prior_low - prior_high).abs() < 0.4 * width
    return list(intervals.index[as_wide & in_place])


def _grid_details(
    form: RecursionForm, method: str, grid: Grid, distances: Array, numbers: Mapping[str, float]
) -> tuple[Details, str]:
    intervals = grid.intervals(form)
    tables = {"grid": grid.table(form, distances), "intervals": intervals}
    details = Details(method, {"acceptance_rate": grid.acceptance_rate, **numbers}, tables)
    return details, ", ".join(_uninformed(intervals))


@dataclass(frozen=True)
class _GridEstimator:
    form: RecursionForm
    design: Design

    def _nearest(self, grid: Grid, y: Array, screen: Screen) -> tuple[int | None, Array]:
        """The nearest draw that the screen passes, and the distances: infinite for those passed over."""
        distances = np.nan_to_num(ewma_distances(self.form, grid.full, y, self.design), nan=np.inf)
        order = np.argsort(distances, kind="stable")
        for rank, position in enumerate(order):
            if screen.passes(grid.full[:, position]):
                distances[order[:rank]] = np.inf
                return int(position), distances
        return None, distances

    def __call__(self, y: Array, earlier: tuple[Grid, bool] | None) -> Fitted:
        """`earlier` is the last window's grid, and whether any of it passed the screen there."""
        form, screen = self.form, Screen(self.form, y)
        self.design.check_size(y.size)
        if earlier is None:
            grid = draw_grid(form, y, self.design, screen)
        else:
            grid = replace(earlier[0], full=targeted(form, earlier[0].full, y))
        nearest, distances = self._nearest(grid, y, screen)
        if nearest is None and earlier is not None and earlier[1]:
            return self(y, None)

        notes = ["The grid gives no standard errors; see the ABC intervals."]
        if grid.widened:
            notes.append(
                "The grid reaches beyond the percentile, because every draw within it fits the returns far "
                "worse than an iid normal."
            )
        if nearest is None:
            notes.append("No draw fits the returns nearly as well as an iid normal; this is the likeliest.")
            column = max(grid.full.T, key=screen.loglikelihood)
        else:
            column = grid.full[:, nearest]
        theta = column[form.rows]

        details, uninformed = _grid_details(form, _GRID, grid, distances, {})
        alerts = sample_alerts(y)
        if uninformed:
            message = (
                f"The data have not informed {uninformed}. The ABC interval is the prior's, so the "
                'estimate is little more than a prior draw. Use method="indirect" or "mle".'
            )
            alerts.append(Alert("uninformed", message, "info"))
        if distances.size < 50:
            message = (
                f"The estimate is the nearest of only {distances.size} accepted draws. Raise draws or "
                "percentile."
            )
            alerts.append(Alert("few-draws", message, "info"))
        report = Report(None, tuple(alerts), tuple(notes), maximum_likelihood=False)
        covariance = np.full((theta.size, theta.size), np.nan)
        return Fitted(theta, covariance, report, details, (grid, nearest is not None))


@dataclass(frozen=True)
class _IndirectEstimator:
    form: RecursionForm
    design: Design

    def __call__(self, y: Array, earlier: tuple[Array, Grid, Array] | None) -> Fitted:
        self.design.check_size(y.size)
        form, inference = self.form, IndirectInference(self.form, y, self.design)
        if earlier is None:
            grid = draw_grid(form, y, self.design)
            start, distances = inference.first_stage(grid.full)
        else:
            start, grid, distances = earlier
        refined = inference.screened(inference.second_stage(start), grid.full)

        test, covariance = refined.overidentification(), inference.covariance(refined)
        details, uninformed = _grid_details(form, _INDIRECT, grid, distances, test)
        alerts = sample_alerts(y)
        if (outcome := details.test()) and outcome.pvalue < 0.01:
            message = "The over-identification test rejects the model, which the standard errors assume."
            alerts.append(Alert("over-identified", message, "info"))
        if uninformed:
            message = (
                f"The ABC summaries have not informed {uninformed}, whose ABC interval is the prior's. "
                "The estimates and their errors come from the EWMA statistics, not from the grid."
            )
            alerts.append(Alert("uninformed", message, "info"))
        edges = edges_of(refined.problem, refined.problem.constraints(refined.point))
        report = Report.of_edges(refined.failure, edges, covariance, form.names, (), alerts, ())
        report = replace(report, maximum_likelihood=False)
        return Fitted(refined.theta, covariance, report, details, (refined.theta, grid, distances))


def estimator(form: RecursionForm, method: str, seed: Seed, progress: bool, **options: Any) -> Estimator:
    refuse_options(
        {name: options[name] for name in options if name not in _DEFAULTS[method]}, f'with method="{method}"'
    )
    settings, rng = _DEFAULTS[method] | options, generator(seed)
    design = Design(
        check_priors(form, settings["priors"]),
        method == "indirect",
        check_count("draws", settings["draws"], 1, MOST_DRAWS),
        check_number("percentile", settings["percentile"]),
        check_fraction("decay", settings["decay"]),
        check_count("paths", settings["paths"], 1, MOST_PATHS),
        check_count("burn", settings["burn"], 0, MOST_BURN),
        settings.get("moments", 4),
        int.from_bytes(rng.bytes(16), "little"),
        check_flag("progress", progress),
    )
    if not 0 < design.percentile <= 100:
        raise ValueError(f"percentile must lie in (0, 100]; got {design.percentile:g}")
    if design.moments not in (2, 4):
        raise ValueError(f"moments must be 2 or 4; got {design.moments!r}")
    return _IndirectEstimator(form, design) if method == "indirect" else _GridEstimator(form, design)

"""One series with one specification, from the model to its row of the table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.batch.grid import model_on, reason_of
from garchflex.batch.stamp import current_stamp
from garchflex.batch.store import Entry, Store, fingerprint
from garchflex.core.tails import next_date_alerts
from garchflex.models.specs import Spec
from garchflex.models.table import quiet_forecaster
from garchflex.numerics.workers.many import Stages
from garchflex.numerics.workers.tasks import pack
from garchflex.storage import fits


class Outcome(NamedTuple):
    message: str
    # None for a failure.
    numbers: dict[str, float] | None = None
    # The entry, pickled to save memory, or its fingerprint once it is in the store. None if no fit ran.
    kept: bytes | str | None = None
    # The reasons for distrust, which the message holds too.
    alerts: Sequence[Alert] = ()
    # Whether a stored fit was ignored, since other numerics made it.
    outdated: bool = False


class Job(NamedTuple):
    column: pd.Series
    spec: Spec
    levels: list[float]
    short: bool
    seed: int | None
    keep_old_fits: bool

    def model(self) -> tuple[Any, str]:
        return model_on(self.column, self.spec)

    def key(self, model: Any) -> str:
        return fingerprint(model, self.spec.fit_options(model, self.seed))

    def _fit(self, model: Any) -> Any:
        # The table carries the warnings, and the batch has one progress bar of its own.
        quiet = model._taken_by_fit(show_warning=False, progress=False)
        return model.fit(**quiet | self.spec.seeded_options(model, self.seed))

    def _next_date(self, result: Any) -> tuple[dict[str, float], list[Alert]]:
        """The risk figures, unless they need regressors, and every alert about them and the fit."""
        forecaster = quiet_forecaster(result)
        if forecaster.needs_regressors:
            return {}, forecaster.notes()
        row = forecaster.next_row(forecaster.params)
        at_risk, shortfall = row.at_levels(self.levels, self.short)
        figures: dict[str, float] = {}
        for level, var, es in zip(self.levels, at_risk.tolist(), shortfall.tolist(), strict=True):
            figures |= {f"value_at_risk[{level:g}]": var, f"expected_shortfall[{level:g}]": es}
        later = next_date_alerts(forecaster, row, self.levels, self.short, at_risk)
        return figures, forecaster.all_alerts() + later

    def _outcome(self, result: Any, note: str, kept: bytes | str) -> Outcome:
        if result.convergence_flag:
            return Outcome(" ".join(filter(None, [*result.notes, note])), None, kept, result._report.reasons)
        numbers = {name: float(getattr(result, name)) for name in ("nobs", "loglikelihood", "aic", "bic")}
        risk, alerts = self._next_date(result)
        missing = "" if risk else "No VaR or ES: they need the next date's regressors."
        numbers |= risk
        names, values, errors = result._with_errors()
        for name, value, error in zip(names, values.tolist(), errors.tolist(), strict=True):
            label = f"{name} (parameter)" if name in numbers or name in ("status", "message") else name
            numbers |= {label: value, f"std_err[{name}]": error}
        bounds = f"On a bound: {', '.join(result.on_bound)}." if result.on_bound else ""
        return Outcome(" ".join(filter(None, [*alerts, bounds, note, missing])), numbers, kept, alerts)

    def run(self, store: Store | None, known: Entry | None = None) -> Stages[Outcome]:
        """An error in the series or the model makes a failed row. One in the store stops the batch."""
        try:
            model, note = self.model()
            key = self.key(model) if store else ""
        except Exception as error:
            return Outcome(reason_of(error))
        yield
        known = store.get(key) if store else known
        if known and known.is_old and not self.keep_old_fits:
            return (yield from self._finish(model, note, store, key, None))._replace(outdated=True)
        return (yield from self._finish(model, note, store, key, known))

    def _finish(
        self, model: Any, note: str, store: Store | None, key: str, known: Entry | None
    ) -> Stages[Outcome]:
        stamp = current_stamp()  # before the fit, which an upgrade in place might overtake
        try:
            result = known.result(model) if known else self._fit(model)
        except Exception as error:
            return Outcome(reason_of(error))
        entry = known or Entry(fits.describe_estimate(result), stamp)
        if store and not known:
            store.put(key, entry)
        yield
        try:
            return self._outcome(result, note, key or pack(entry))
        except Exception as error:
            return Outcome(reason_of(error))

"""The base of a family that estimates nothing, and only runs over the returns."""

import copy
from abc import abstractmethod
from typing import Any, NoReturn, Self

from garchflex.core.likelihood_fit import Estimator, Fitted
from garchflex.core.standalone import Result, StandaloneModel, refuse_options
from garchflex.support.types import Array, Cutoff


class UnestimatedModel(StandaloneModel[Result]):
    """Its row in the table of families must say that it can neither hold parameters nor simulate."""

    # The position of the first return that its own methods are given.
    _origin = 0

    @abstractmethod
    def _given(self) -> Fitted:
        """What every fit gives, whatever its sample."""

    def _from(self, first: int) -> Self:
        twin = copy.copy(self)
        twin._origin = first
        return twin

    def _likelihood(self, y: Array) -> NoReturn:
        raise self._refusal("hold parameters")

    def _estimated(self) -> int:
        return 0

    def _estimator(self, **options: Any) -> Estimator:
        if "fixed" in options:
            self._require("hold parameters")
        refuse_options(options, "with a model that estimates nothing")
        return lambda y, previous: self._given()

    def _below_normal(self, theta: Array, y: Array) -> None:
        """No search could have failed."""

    def fit(self, *, first_obs: Cutoff = None, last_obs: Cutoff = None, show_warning: bool = True) -> Result:
        """Run the model over the returns. Nothing is estimated.

        Parameters
        ----------
        first_obs : int, str or datetime, optional
            Earlier returns are not read.
        last_obs : int, str or datetime, optional
            The sample that the summary describes ends before it. No forecast depends on it.
        show_warning : bool
            Whether an alert warns. The result records it either way.

        Returns
        -------
        Result
        """
        return self._fit(first_obs, last_obs, show_warning)

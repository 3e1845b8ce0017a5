"""What the optimiser asks of a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np

from garchflex.numerics.compiling.frames import Frame, OutMatrix, OutVector, frame
from garchflex.support.types import Array

NO_SLACK: Array = np.empty(0)


class Evaluation(NamedTuple):
    # Not finite where the model is undefined or an observation is impossible.
    value: float
    gradient: Array
    # Nonlinear constraints: each is positive inside the valid region, and of order one.
    slack: Array = NO_SLACK


# What a routine is asked for. Each gives what those before it do.
SLACK, EVALUATION, SCORES = range(3)


@frame
class Routine(Frame):
    """A compiled likelihood."""

    theta: OutVector
    # The value, the gradient and the slacks.
    out: OutVector
    scores: OutMatrix

    def lengths_agree(self) -> bool:
        return len(self.scores) == self.theta.size < self.out.size


class Likelihood(ABC):
    """A log-likelihood, as a function of all of a model's parameters in the user's units."""

    # False where derivatives come from differences, and so carry noise of about 1e-10.
    exact = True
    # Whether a small part of an otherwise exact gradient does, which only the curvature would notice.
    partly_numerical = False
    # Whether evaluations cost so much that the curvature is a one-sided difference, good to three digits.
    is_expensive = False
    # Whether the gradient may jump, so that it need not vanish at the maximum.
    rough = False
    # What holds where each nonlinear constraint is active.
    slack_labels: tuple[str, ...] = ()

    @property
    def routine(self) -> Routine | None:
        """The same as `evaluate`, for searches that never leave compiled code."""
        return None

    @abstractmethod
    def evaluate(self, theta: Array) -> Evaluation: ...

    @abstractmethod
    def scores(self, theta: Array) -> Array:
        """[k, t]: the derivative of observation t's log-likelihood in parameter k."""

    def slack(self, theta: Array) -> Array:
        return self.evaluate(theta).slack

    def has_sharp_kinks(self, theta: Array) -> bool:
        """Whether a maximum near `theta` may be so sharp that a point right beside it is much lower."""
        return False

    def kink_plane_near(self, theta: Array) -> tuple[Array, float] | None:
        """w and c, where the gradient jumps across the nearby plane ``w @ (parameters - theta) + c = 0``."""
        return None

    def smoothed_at(self, theta: Array) -> "Likelihood":
        """A likelihood whose gradient is smooth near `theta`, from which to measure curvature."""
        return self

    def relaxations(self, theta: Array) -> Iterable["Likelihood"]:
        """Ever less smoothed versions, where sharp kinks near `theta` would trap a direct search."""
        return ()


Own = TypeVar("Own", bound=Routine)


class CompiledLikelihood(Likelihood, Generic[Own]):
    """A likelihood whose value, gradient, slacks and scores all come from its routine."""

    def __getstate__(self) -> dict[str, object]:
        """A copy makes its own routine."""
        return {name: value for name, value in vars(self).items() if name != "routine"}

    def _run(self, theta: Array, wanted: int) -> Own:
        (routine := cast(Own, self.routine)).theta[:] = theta
        routine.run(wanted)
        return routine

    def evaluate(self, theta: Array) -> Evaluation:
        out = self._run(theta, EVALUATION).out.copy()
        return Evaluation(float(out[0]), out[1 : 1 + theta.size], out[1 + theta.size :])

    def slack(self, theta: Array) -> Array:
        return self._run(theta, SLACK).out[1 + theta.size :].copy()

    def scores(self, theta: Array) -> Array:
        return self._run(theta, SCORES).scores.copy()

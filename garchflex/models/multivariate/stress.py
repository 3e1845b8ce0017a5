"""Returns that some assets are taken to have on the next date."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.models.multivariate.joint import Joint
from garchflex.models.multivariate.joint_fit import JointFit
from garchflex.support.types import Array, Positions

# A move is far outside the data if it is this many times the furthest that they hold,
_FAR = 1.5
# and may be in other units at this many.
_OTHER_UNITS = 10.0


class Stress(NamedTuple):
    moves: pd.Series
    assets: Positions

    @classmethod
    def of(cls, moves: pd.Series, columns: pd.Index) -> "Stress":
        return cls(moves, np.array([columns.get_loc(name) for name in moves.index]))

    def __str__(self) -> str:
        return ", ".join(f"{name} at {move:g}" for name, move in self.moves.items())

    def settles(self, weights: Array) -> bool:
        """Whether every holding's return is given."""
        return not np.delete(weights, self.assets).any()

    def parts(self, weights: Array) -> Array:
        """What each given return adds to the portfolio's."""
        parts = np.zeros(weights.size)
        parts[self.assets] = weights[self.assets] * self.moves.to_numpy()
        return parts

    def points(self, joint: Joint) -> Array:
        """NaN for a move that its margin cannot reach."""
        pairs = zip(self.assets.tolist(), self.moves, strict=True)
        return np.array([joint.point(asset, move) for asset, move in pairs])

    def check(self, joint: Joint) -> None:
        if (unreached := np.isnan(self.points(joint))).any():
            name, move = next(iter(self.moves[unreached].items()))
            raise ValueError(
                f"The margin of {name!r} gives a return of {move:g} next to no probability. Check its units."
            )

    def alerts(self, fit: JointFit, weights: Array) -> list[Alert]:
        largest = np.nanmax(np.abs(fit.table.to_numpy()[:, self.assets]), axis=0)
        ratios = np.abs(self.moves.to_numpy()) / largest
        worst = int(ratios.argmax())
        if ratios[worst] > _OTHER_UNITS:
            return [
                Alert(
                    "stress-size",
                    f"The stress of {self.moves.index[worst]!r} is {ratios[worst]:.0f} times its largest "
                    f"return in the data, {largest[worst]:.3g}. Moves are in the units of the returns: for "
                    "decimals, a fall of 10% is -0.1.",
                    "severe",
                    self.moves.index[worst],
                )
            ]
        if self.settles(weights):
            message = (
                f"The stress lies far outside the data: the move of {self.moves.index[worst]!r} is "
                f"{ratios[worst]:.1f} times its largest return. Check its units. The profit or loss is as "
                "given, but any later date's figures are extrapolation."
            )
            return [Alert("stress-size", message)] if ratios[worst] > _FAR else []
        # Together and against the next date's volatility, as the model measures them.
        precision = np.linalg.inv(fit.tomorrow.covariance[np.ix_(self.assets, self.assets)])
        points = np.vstack([fit.points[:, self.assets], self.points(fit.tomorrow)])
        distances = np.sqrt(np.einsum("ti,ij,tj->t", points, precision, points))
        if (ratio := max(ratios[worst], distances[-1] / distances[:-1].max())) <= _FAR:
            return []
        return [
            Alert(
                "stress-size",
                f"The stress lies far outside the data: {self} is {ratio:.1f} times the furthest move that "
                "they hold. How the other assets follow, and how far a t widens their spread, is "
                "extrapolation. Read expected_return beside the VaR, or stress those assets too.",
            )
        ]

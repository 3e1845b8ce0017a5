"""The tests of serial dependence that raw returns and a table of fits share with `residual_tests`."""

from garchflex.diagnostics._residual_tests import _dependence, _sign_bias, check_enough_for
from garchflex.support.types import Array


def serial_tests(
    z: Array, shocks: Array, lags: int, arma_order: int = 0
) -> dict[str, tuple[float, float, float]]:
    """Each test's statistic, degrees of freedom and p-value. `z` are the `shocks`, standardised."""
    check_enough_for(lags, z.size)
    if lags <= arma_order:
        raise ValueError(f"lags must exceed the mean's {arma_order} AR and MA terms; got {lags}")
    return _dependence(z, lags, arma_order) | _sign_bias(z, shocks)

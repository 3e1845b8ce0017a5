"""A mixture of two shifted and scaled copies of one distribution."""

from garchflex.distributions.base import Distribution
from garchflex.distributions.pool import PoolDistribution


class MixtureDistribution(PoolDistribution):
    def __init__(self, component: Distribution) -> None:
        super().__init__([component] * 2, [len(component.parameters)] * 2)
        self.component, self.arguments = component, {"component": component}

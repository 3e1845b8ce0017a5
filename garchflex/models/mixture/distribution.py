"""A mixture of two shifted and scaled copies of one law."""

from garchflex.distributions.base import Law
from garchflex.distributions.pool import PoolLaw


class MixtureLaw(PoolLaw):
    def __init__(self, component: Law) -> None:
        super().__init__([component] * 2, [len(component.parameters)] * 2)
        self.component, self.arguments = component, {"component": component}

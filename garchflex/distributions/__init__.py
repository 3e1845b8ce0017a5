"""Internal: the table of distributions. The classes are public as ``garchflex.GTL`` and so on."""

from collections.abc import Callable
from functools import cache, partial

from arch import univariate
from arch.univariate import Distribution as ArchDistribution

from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.base import Distribution
from garchflex.distributions.exponential_power import APD, GED, SkewGED, SkewNormal
from garchflex.distributions.foreign import ForeignDistribution
from garchflex.distributions.ghst import GHSkewT
from garchflex.distributions.ghyp import GeneralizedHyperbolic
from garchflex.distributions.gram_charlier import GramCharlier
from garchflex.distributions.gtl import GTL
from garchflex.distributions.johnson_su import JohnsonSU
from garchflex.distributions.nig import NIG
from garchflex.distributions.normal import Normal
from garchflex.distributions.snp import SNP
from garchflex.distributions.student import FernandezSteelT, SkewT, StudentsT
from garchflex.distributions.tgc import TGC
from garchflex.inputs.options import choose

DISTRIBUTIONS: dict[str, Callable[..., StandardizedDistribution]] = {
    "normal": Normal,
    "t": StudentsT,
    "skewt": SkewT,
    "ged": GED,
    "gtl": GTL,
    "gtl-real": partial(GTL, support="real"),
    "apd": APD,
    "tgc": TGC,
    "gc": GramCharlier,
    "gck": partial(GramCharlier, symmetric=True),
    "snp": SNP,
    "sstd": FernandezSteelT,
    "sged": SkewGED,
    "snorm": SkewNormal,
    "nig": NIG,
    "jsu": JohnsonSU,
    "ghyp": GeneralizedHyperbolic,
    "ghst": GHSkewT,
}
ALIASES = {"gaussian": "normal", "studentst": "t", "skewstudent": "skewt", "generalized error": "ged"}
# arch's names for two of the classes.
SkewStudent, GeneralizedError = SkewT, GED

ARCH_TWINS: dict[type, type[StandardizedDistribution]] = {
    univariate.Normal: Normal,
    univariate.StudentsT: StudentsT,
    univariate.SkewStudent: SkewT,
    univariate.GeneralizedError: GED,
}
_CONTRACT = ("loglikelihood", "bounds", "constraints", "starting_values", "cdf", "ppf", "partial_moment")


def distribution(dist: str | ArchDistribution, argument: str = "dist") -> ArchDistribution:
    if isinstance(dist, ArchDistribution):
        return dist
    name = choose(argument, dist, [*DISTRIBUTIONS, *ALIASES])
    return DISTRIBUTIONS[ALIASES.get(name, name)]()


def distribution_of(distribution: ArchDistribution) -> Distribution:
    """The mathematics behind any arch distribution. A subclass that changes it is taken at its word."""
    kind = type(distribution)
    if kind in ARCH_TWINS:
        return ARCH_TWINS[kind]._dist
    if isinstance(distribution, StandardizedDistribution) and all(
        getattr(kind, method) is getattr(StandardizedDistribution, method) for method in _CONTRACT
    ):
        return distribution._dist
    return ForeignDistribution(distribution)


@cache
def _table_distributions() -> dict[str, Distribution]:
    return {name: distribution_of(build()) for name, build in DISTRIBUTIONS.items()}


def nested_distributions(dist: Distribution) -> dict[str, Distribution]:
    """The distributions in the table that are special or limiting cases of this one, by their names there."""
    return {
        name: other
        for name, other in _table_distributions().items()
        if other.name in dist.nests and other.name != dist.name
    }

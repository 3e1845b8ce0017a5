"""Distributions for plain samples: generalized lambda, asymmetric power and generalized Pareto."""

from garchflex.stats._approximate import approximate
from garchflex.stats._closest import closest
from garchflex.stats._distributions import apd, gld, gld_rs, gtl
from garchflex.stats._fit import fit_apd, fit_gld, fit_gtl
from garchflex.stats._pictures import plot_scaling, plot_shapes
from garchflex.stats._ramberg_schmeiser import fit_gld_rs
from garchflex.stats._result import Fit
from garchflex.stats._scaling import scaling
from garchflex.stats.pareto import ParetoFit, fit_gpd
from garchflex.stats.shape import LambdaShape, fkml_to_gld, gld_to_fkml

__all__ = [
    "Fit",
    "LambdaShape",
    "ParetoFit",
    "apd",
    "approximate",
    "closest",
    "fit_apd",
    "fit_gld",
    "fit_gld_rs",
    "fit_gpd",
    "fit_gtl",
    "fkml_to_gld",
    "gld",
    "gld_rs",
    "gld_to_fkml",
    "gtl",
    "plot_scaling",
    "plot_shapes",
    "scaling",
]

"""Table 2 of the GLD paper: the GLD nearest to common distributions. Pass 0 to skip the slow stable
distributions.
"""

import sys

import pandas as pd
from scipy import stats

from garchflex.stats import approximate

DISTRIBUTIONS = {
    "normal": stats.norm(),
    **{f"t({nu})": stats.t(nu) for nu in (1, 5, 10)},
    "Laplace": stats.laplace(),
    **{f"stable(1.9, {beta})": stats.levy_stable(1.9, beta) for beta in (0, 0.5)},
    "gamma(4)": stats.gamma(4),
    **{f"chi-square({k})": stats.chi2(k) for k in (3, 5, 10)},
    "Weibull(3)": stats.weibull_min(3),
    "lognormal(0, 0.25)": stats.lognorm(0.25),
    # The paper's negative chi shows that its Gumbel distribution is that of minima.
    "Gumbel(0.5, 2)": stats.gumbel_l(0.5, 2),
    **{
        f"inverse Gaussian({mu}, {lam})": stats.invgauss(mu / lam, scale=lam)
        for mu, lam in ((1, 3), (0.5, 6))
    },
    "NIG(2, 1)": stats.norminvgauss(2, 1),
    "hyperbolic(2, 1)": stats.genhyperbolic(1, 2, 1),
}


def main(stable: int = 1) -> None:
    rows = {}
    for name, dist in DISTRIBUTIONS.items():
        if stable or not name.startswith("stable"):
            nearest = approximate(dist)
            errors = {
                each: getattr(nearest, f"{each}_error") for each in ("quantile", "probability", "density")
            }
            rows[name] = {**nearest.params[["chi", "xi"]], **errors}
    print(pd.DataFrame(rows).T.round(4).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

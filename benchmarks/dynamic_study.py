"""The speed of the time-varying models, and the TV-TGC on the series of its paper's Table 8."""

from timing import alternate  # isort: skip

import arch
import numpy as np
import pandas as pd
import reference

import garchflex as gf


def main() -> None:
    y = gf.datasets.load("sp500")
    models = [gf.ACD(y), gf.ACD(y, "tgarch", "tgc", "piecewise"), gf.ACD(y, "gjr", "skewt", "piecewise")]
    models += [
        gf.ACD(y, "gjr", dist, dynamics) for dist in ("apd", "gtl") for dynamics in ("quadratic", "piecewise")
    ]
    for model in [*models, gf.MixtureGARCH(y, "normal"), gf.MixtureGARCH(y)]:
        ours, theirs = alternate(
            lambda model=model: model.fit(show_warning=False).std_err,
            lambda: arch.arch_model(y, o=1, dist="skewt").fit(disp="off").std_err,
            rounds=5,
        )
        print(f"{model.name:<70}{1e3 * ours:6.0f} ms, {ours / theirs:.1f} times arch's GJR-skew-t")
    columns = {}
    for name in ("wti", "usd_jpy"):
        y = reference.load(f"{name}_prices")
        result = gf.ACD(y, "tgarch", "tgc", "piecewise").fit()
        excess = gf.risk.predictive(result).excess_tail_probability(2 * y.std())
        columns[name] = {
            **result.params.iloc[5:],
            "LR": result.constant_shape_test.statistic,
            **result.skewness.agg(["mean", "std"]).add_prefix("skewness "),
            **result.kurtosis.agg(["mean", "std"]).add_prefix("kurtosis "),
            "signs agree": np.mean(np.sign(excess) == np.sign(result.skewness)),
        }
    print(pd.DataFrame(columns).round(3).to_string())


if __name__ == "__main__":
    main()

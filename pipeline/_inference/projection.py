"""The fitted model carried on past the data, by the same bands of age."""

import numpy as np
import pandas as pd

from measlecast._inference.draws import negative_binomial
from measlecast._inference.posterior import Posterior


def project(posterior: Posterior, edges: pd.DatetimeIndex, rng: np.random.Generator) -> pd.DataFrame:
    """Quantiles of reported cases in the periods between `edges`, with transmission still varying."""
    days = np.asarray((edges - pd.Timestamp(posterior.draws.origin)).days, dtype=float)
    draws = posterior.draws.extended(days[-1], rng)
    reported = draws.solve(np.r_[0, days]).counts["cases"][:, 1:] * draws.values["reporting"][:, None, None]
    tables = []
    for ages, groups in posterior.problem.observations.bands.items():
        counts = negative_binomial(
            rng, reported[..., groups].sum(axis=2), draws.values["dispersion"][:, None]
        )
        low, middle, high = np.nanquantile(counts, [0.05, 0.5, 0.95], axis=0).round()
        periods = {"age_group": ages, "start": edges[:-1], "end": edges[1:] - pd.Timedelta(days=1)}
        tables.append(pd.DataFrame(periods | {"q05": low, "q50": middle, "q95": high}))
    return pd.concat(tables, ignore_index=True)

"""How well a posterior follows the counts, and what a reader must be warned of."""

import numpy as np
import pandas as pd
from scipy import stats

from measlecast._inference.least_squares import LeastSquares
from measlecast._inference.posterior import Posterior
from measlecast._inference.sampler import MAX_RHAT

_LARGE_ERROR = 0.5
_FEW_CASES = 20
_PRIOR_CONFLICT = 3.0  # Standard deviations of the prior.


def fitted_table(posterior: Posterior, kind: str = "cases") -> pd.DataFrame:
    """The posterior predictive quantiles beside each count."""
    table = posterior.problem.observations.table
    rows = (table["kind"] == kind).to_numpy()
    low, middle, high = np.quantile(posterior.predicted[:, rows], [0.05, 0.5, 0.95], axis=0).round(2)
    fitted = table.loc[rows, ["age_group", "start", "end", "count"]].rename(columns={"count": "observed"})
    return fitted.assign(q05=low.astype(float), q50=middle.astype(float), q95=high.astype(float)).round(
        {"q05": 2, "q50": 2, "q95": 2}
    )


def fit_quality(fitted: pd.DataFrame) -> dict[str, float]:
    seen = fitted.dropna(subset="observed")
    return {
        "relative_absolute_error": float(
            (seen["q50"] - seen["observed"]).abs().sum() / seen["observed"].sum()
        ),
        "counts_inside_band": int(seen["observed"].between(seen["q05"], seen["q95"]).sum()),
        "counts": len(seen),
    }


def convergence_alert(posterior: Posterior) -> list[str]:
    diagnostics = posterior.diagnostics
    if diagnostics.converged:
        return []
    return [
        f"The fit did not converge, so do not act on its numbers. After {posterior.chains.steps:,} steps, "
        f"R-hat is {diagnostics.max_rhat:.3f} (it should be at most {MAX_RHAT}) with "
        f"{diagnostics.min_ess:,.0f} effective draws. Raise sampler.max_steps, or fit a single outbreak."
    ]


def cautions(posterior: Posterior) -> list[str]:
    return [
        *_misfit(posterior),
        *_prior_conflicts(posterior),
        *_crowded_pool(posterior),
        *_unseen_decline(posterior),
        *_r0_overridden(posterior),
    ]


def _misfit(posterior: Posterior) -> list[str]:
    fitted = fitted_table(posterior)
    quality = fit_quality(fitted)
    inside, counts = quality["counts_inside_band"], quality["counts"]
    if inside < 0.8 * counts and stats.binom.cdf(inside, counts, 0.9) < 0.01:
        return [f"The model fits poorly: only {inside} of {counts} counts lie inside its 90% band."]
    # Small counts miss their median by chance alone, so only the error beyond that is held against the model.
    seen = fitted.dropna(subset="observed")
    if (cases := seen["observed"].sum()) < _FEW_CASES:
        return [
            f"{cases:.0f} cases are too few to show how measles is spreading, so the results rest on priors."
        ]
    chance = np.sqrt(2 / np.pi * posterior.expected[:, seen.index].mean(axis=0)).sum() / cases
    if quality["relative_absolute_error"] - chance > _LARGE_ERROR:
        return [
            f"The model follows these counts only loosely: its errors sum to "
            f"{quality['relative_absolute_error']:.0%} of the cases. They may hold several outbreaks or "
            "batches of late reports; a shorter window may fit better."
        ]
    return []


def _prior_conflicts(posterior: Posterior) -> list[str]:
    # Larger outbreaks than the priors expect are no conflict: these are scales that the counts fix.
    scales = ("pool", "susceptible_pool", "initial_incidence", "importation")
    return [
        f"The data pull {name} far {'above' if z.mean() > 0 else 'below'} its prior. Check the prior, and "
        "whether the model suits this series."
        for name, z in posterior.in_prior_units.items()
        if abs(z.mean()) > _PRIOR_CONFLICT and name not in scales
    ]


def _crowded_pool(posterior: Posterior) -> list[str]:
    if np.median(posterior.estimates["pool"]) < 0.9 * posterior.problem.figures["population"]:
        return []
    return [
        "The fit needs a pool as large as the whole stated population, which therefore limits it. "
        "Check population.size."
    ]


def _unseen_decline(posterior: Posterior) -> list[str]:
    """A pool that drains leans toward a decline, which level counts do not bear out."""
    table = posterior.problem.observations.table
    cases = table[table["kind"] == "cases"].dropna(subset="count")
    days = (cases["end"] - cases["start"]).dt.days + 1
    span = pd.Timedelta(days=max(14, days.median() - 3))
    age = (cases["end"].max() - cases["end"]) // span
    counted = (cases["count"] / cases["completeness"]).groupby(age).sum()
    rate = counted / days.groupby(age).sum()
    if posterior.p_growing >= 0.2 or counted.get(0, 0) < _FEW_CASES or rate[0] < 0.95 * rate.get(1, np.inf):
        return []
    return [
        "The model leans toward a decline that the latest counts do not yet show. It assumes a pool that "
        "runs out, which does not suit steady transmission. Do not read it as the end of the outbreak."
    ]


def _r0_overridden(posterior: Posterior) -> list[str]:
    values = posterior.draws.values
    if "r0" not in values or np.mean(posterior.estimates["r0"] > 1.2 * values["r0"]) < 0.2:
        return []
    return [
        "The outbreak grew faster than the stated r0 allows, so a higher r0 is reported. Check its prior."
    ]


def least_squares_cautions(fit: LeastSquares) -> list[str]:
    found = [] if fit.converged else ["Least squares did not converge, so do not act on these numbers."]
    if fit.overdispersion > 3:
        found.append(
            f"The model fits poorly: its squared errors are {fit.overdispersion:.0f} times what chance "
            "gives. The standard errors are widened to match, but the estimates may mislead."
        )
    return found

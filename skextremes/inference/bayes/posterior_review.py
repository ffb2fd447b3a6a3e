"""Warnings about whatever makes a posterior doubtful."""

import numpy as np
from scipy import special

from skextremes.exceptions import ConvergenceWarning, InferenceWarning, warn
from skextremes.inference.bayes.posterior import Posterior
from skextremes.inference.bayes.priors import SHAPE_SPREAD
from skextremes.inference.bayes.sampler import MAX_R_HAT

_CONFLICT_PVALUE = 1e-3


@np.errstate(all="ignore")
def review_posterior(posterior: Posterior, n_effective: int) -> None:
    """Warn if the chains did not converge, or if the prior and the data pull apart."""
    chains = posterior.chains
    if not chains.converged:
        warn(
            f"The chains did not converge in {chains.n_steps} steps: the least effective sample "
            f"size is {chains.effective_size.min():.0f}, for n_effective={n_effective}, and the "
            f"largest R-hat is {chains.r_hat.max():.3f}, for a limit of {MAX_R_HAT}. converged_ is "
            "False. Look at plot_trace, then raise max_steps or, if the data leave a parameter "
            "loose, give it a prior or fix it.",
            ConvergenceWarning,
        )
        return
    some = chains.draws[[0, len(chains.draws) // 2, -1]].reshape(-1, len(posterior.theta))
    shapes = posterior.sample.parameters(some[:, : posterior.size])[2]
    crowded = (shapes.min(axis=1) < -0.9).mean() if posterior.sample.shape.size else 0.0
    fall = posterior.log_likelihood(posterior.mode[None])[0] - posterior.log_likelihood(some).max()
    if 2 * fall > special.chdtri(len(posterior.theta), _CONFLICT_PVALUE):
        warn(
            f"The prior conflicts with the data: it costs about {fall:.3g} in log-likelihood, and "
            "the posterior may agree with neither. Check the prior's units, and the sign of the "
            "shape, which is positive for a heavy tail.",
            InferenceWarning,
        )
    elif crowded > 0.2:
        warn(
            f"About {crowded:.0%} of the posterior has a shape below -0.9, so it depends on the "
            "cut-off at -1. Check for a wild value in the other tail, and censor capped values.",
            InferenceWarning,
        )
    elif len(posterior.prior.default_shape) and shapes.mean() > 2 * SHAPE_SPREAD:
        warn(
            f"The shape is about {shapes.mean():.2g}, where the default prior is no longer weak "
            "and lowers the return levels. If so heavy a tail is plausible, set "
            "prior={'shape': stats.norm(0, 2)}.",
            InferenceWarning,
        )

"""Count how often a five-fold search drops a real covariate, under each score.

Run ``python benchmarks/searches.py``. It takes about half a minute.
"""

import warnings

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV

from skextremes import GEV, GEVEstimator
from skextremes.metrics import crps_scorer, log_scorer

N_SAMPLES, N_BLOCKS, SHAPE = 60, 60, -0.2


def is_dropped(slope: float, scoring: object, seed: int) -> bool:
    """Tell whether the search prefers a constant location in one sample."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"x": rng.normal(size=N_BLOCKS)})
    y = GEV(slope * X["x"], 1, SHAPE).rvs(random_state=rng)
    search = GridSearchCV(GEVEstimator(), {"loc": ["1", "x"]}, scoring=scoring)
    return search.fit(X, y).best_params_["loc"] == "1"


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # half of the candidates are wrong, and say so
    print("| Slope | `score` | `log_scorer` | `crps_scorer` |\n|---|---|---|---|")
    for slope in 2, 0.5:
        counts = (
            sum(is_dropped(slope, scoring, seed) for seed in range(N_SAMPLES))
            for scoring in (None, log_scorer, crps_scorer)
        )
        print(f"| {slope} | {' | '.join(map(str, counts))} |")

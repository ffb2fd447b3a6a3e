"""How often the statuses of a grid flag sound series, and a last "year" of one day."""

import numpy as np

from skextremes import GEVEstimator
from skextremes.grid import fit_many
from skextremes.grid.status import Status

N_CELLS = 5000
FAULTS = [s.words for s in Status if Status.WRONG_SHAPE <= s <= Status.INCOMPLETE_BLOCK]

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    print("| Years | Sound cells flagged | Cells flagged when the last year has one day |")
    print("|---|---|---|")
    for n_years in 30, 60, 100:
        rain = np.array([rng.gamma(0.6, 6, (365, N_CELLS)).max(axis=0) for _ in range(n_years)])
        sound = fit_many(GEVEstimator(), rain).status
        cut = fit_many(GEVEstimator(), np.vstack([rain, rng.gamma(0.6, 6, N_CELLS)])).status
        print(f"| {n_years} | {sound.isin(FAULTS).mean():.1%} | {(cut != 'ok').mean():.1%} |")

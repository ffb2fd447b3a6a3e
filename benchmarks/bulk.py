"""Time many fits, and their profile intervals, beside the first release.

Run ``python benchmarks/bulk.py`` in a clone, on an idle machine. The versions take turns.

A pass is one np.log1p and one np.exp over an array of the data's size. NumPy has vector code for
both only with AVX-512, so the same fits count as several times more passes on a processor with it.
"""

from release import RELEASE, least_times

PROGRAM = """
import time, timeit
import numpy as np
from skextremes import GEV, GEVEstimator
from skextremes.grid import fit_many
Y = GEV(30, 10, 0.1).rvs((50, 20_000), 0)
Z = Y / Y.max()
for work, repeats in [
    (lambda: fit_many(GEVEstimator(), Y), 5),
    (lambda: fit_many(GEVEstimator(), Y, periods=100), 2),
    (lambda: (np.log1p(Z), np.exp(Z)), 20),
]:
    print(min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeats)))
"""

if __name__ == "__main__":
    times = 1e3 * least_times(PROGRAM, n_turns=3)
    one_pass = times[:, 2].min()
    print(f"20,000 series of 50 values, in CPU time. One pass takes {one_pass:.3g} ms.\n")
    print("| Code | Fits | In passes | With profile intervals | Ratio |\n|---|---|---|---|---|")
    for name, (fits, profiles, _) in zip((f"Release {RELEASE}", "Today"), times, strict=True):
        print(
            f"| {name} | {fits:,.0f} ms | {fits / one_pass:.1f} "
            f"| {profiles:,.0f} ms | {profiles / fits:.1f} |"
        )
    print("| Target | | 15 | | 6 |")

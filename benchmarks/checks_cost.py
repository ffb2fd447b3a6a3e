"""Time one GEV fit, with its checks, beside the first release, which had none.

Run ``python benchmarks/checks_cost.py`` in a clone, on an idle machine. The versions take turns.
"""

from release import least_times

# The mean over many samples includes the few in which a check fits a second time.
PROGRAM = """
import timeit, warnings
from skextremes import GEV, GEVEstimator
warnings.simplefilter("ignore")
samples = GEV(30, 10, 0.1).rvs(({count}, {size}), 0)
print(min(timeit.repeat(lambda: [GEVEstimator().fit(y) for y in samples], number=1)) / {count})
"""

if __name__ == "__main__":
    for count, size, n_turns in (200, 50, 5), (1, 10**6, 2):
        before, now = 1e3 * least_times(PROGRAM.format(count=count, size=size), n_turns)[:, 0]
        print(f"{size} values: {before:.3g} ms, and now {now:.3g} ms, {now / before - 1:+.0%}")

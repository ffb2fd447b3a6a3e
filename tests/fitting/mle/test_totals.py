"""A large plain sample takes a shorter way to the same totals as the kernel's, row by row."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skextremes import GEV, GPD
from skextremes.fitting.mle.likelihood import Likelihood
from skextremes.fitting.sample import Predictor, Sample

SHAPES = np.array([-0.9, -0.4, -0.0041, -0.003, 0.0, 1e-9, 0.0041, 0.1, 0.7, 2.5])


@pytest.mark.parametrize("family", [GEV, GPD])
@pytest.mark.parametrize(("n_series", "n"), [(1500, 30), (10, 40_000)])
@pytest.mark.parametrize("fixed", [None, "scale", "shape"])
def test_the_totals_are_those_of_the_rows(family, n_series, n, fixed):
    shape = np.resize(SHAPES, (n_series, 1))
    columns = {"loc": 0.0 * shape, "scale": 0.3 + 0 * shape, "shape": shape}
    y = family(0, 1.3, 1.02 * shape).rvs((n_series, n), 0)
    y[1, 0] = 1e3  # beyond the endpoint
    held = [name for name in (fixed, "loc" if family is GPD else None) if name]
    sample = Sample(y, **{name: Predictor.fixed(columns.pop(name)) for name in held})
    sample = sample._replace(exposure=float(family is GEV))
    theta = np.hstack(list(columns.values()))
    with np.errstate(all="ignore"):
        found = Likelihood(sample).derivatives(theta)
        expected = Likelihood(sample.weighted(np.ones((1, n)))).derivatives(theta)
    inside = np.isfinite(expected[0])
    assert inside.mean() > 0.7
    assert not inside[1]
    assert (np.isfinite(found[0]) == inside).all()
    for ours, theirs, digits in zip(found, expected, (1e-13, 1e-11, 1e-8), strict=True):
        assert_allclose(ours[inside], theirs[inside], rtol=digits, atol=digits * n)

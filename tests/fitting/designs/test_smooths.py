import numpy as np
import pandas as pd
import pytest
from scipy import interpolate

from skextremes.fitting.designs.smooths import learn_terms
from skextremes.fitting.designs.splines import Spline


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    numbers = {name: rng.uniform(1, 9, 80) for name in ("x", "z", "s", "wind (m/s)", "débit")}
    return pd.DataFrame(numbers).assign(site=list("abcd") * 20, flag=[0, 1] * 40)


@pytest.mark.parametrize("period", [None, 7.0])
def test_roughness_is_the_integral_of_squared_second_derivatives(period):
    values = np.random.default_rng(0).gamma(3, 1, 200)
    spline = Spline(values, 8, period)
    low, span = (0, period) if period else (values.min(), np.ptp(values))
    shares = np.linspace(0, 1, 20_001)
    bends = np.diff(spline.values(low + span * shares), 2, axis=0) * 20_000**2
    expected = np.diag(spline.roughness)
    np.testing.assert_allclose(bends.T @ bends / 20_000, expected, atol=1e-4 * expected.max())
    assert np.sum(spline.roughness == 0) == (1 if period else 2)


def test_the_penalised_basis_gives_scipys_smoothing_spline():
    x = np.arange(12.0) ** 1.5
    y, spline, strength = np.sin(x / 5), Spline(x, 12, None), 30.0
    basis = spline.values(x)
    penalty = np.diag(strength * spline.roughness / np.ptp(x) ** 3)
    fitted = basis @ np.linalg.solve(basis.T @ basis + penalty, basis.T @ y)
    np.testing.assert_allclose(fitted, interpolate.make_smoothing_spline(x, y, lam=strength)(x))


def test_a_spline_goes_on_straight_or_repeats():
    x = np.linspace(0, 10, 50)
    beyond = Spline(x, 6, None).values(np.array([10 - 1e-6, 10, 12, 14]))
    np.testing.assert_allclose((beyond[1] - beyond[0]) * 2e6, beyond[3] - beyond[2], atol=1e-6)
    cyclic = Spline(x, 6, 4.0)
    np.testing.assert_allclose(cyclic.values(x - 40), cyclic.values(x), atol=1e-12)


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("s(x)", {"s(x)": 9}),
        ("z + s(x, k=5) + site", {"z": 1, "site": 3, "s(x)": 4}),
        ("s(x) + s(z, period=2 * np.pi)", {"s(x)": 9, "s(z)": 9}),
        ("s(x) + s(x, period=1)", {"s(x)": 9, "s(x, cyclic)": 9}),
        ("s(x, z)", {"s(x, z)": 35}),
        ("s(x, z, k=16, period=(3, None))", {"s(x, z)": 15}),
        ("s(s) + I(z**2)", {"I(z ** 2)": 1, "s(s)": 9}),
        ("s(`wind (m/s)`) + s(débit, k=4)", {"s(`wind (m/s)`)": 9, "s(débit)": 3}),
        ("s(np.log(x)) + np.cos(z)", {"np.cos(z)": 1, "s(np.log(x))": 9}),
        ("np.abs(x) + np.cos(z)", {"np.abs(x)": 1, "np.cos(z)": 1}),
        ("s(np.round(x / 2), k=20)", {"s(np.round(x / 2))": 3}),
    ],
)
def test_terms(frame, formula, terms):
    columns = learn_terms("loc", formula, frame)
    assert pd.Series(columns.terms).value_counts().to_dict() == {"Intercept": 1} | terms
    values = columns.values(frame)
    np.testing.assert_allclose(columns.values(frame[3:5]), values[3:5], atol=1e-12)


def test_a_dot_beside_a_smooth_takes_the_other_columns(frame):
    assert set(learn_terms("loc", ". + s(x)", frame[["x", "z"]]).terms) == {
        "Intercept",
        "z",
        "s(x)",
    }


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("s(x):site", "can only be added"),
        ("site * s(x)", "can only be added"),
        ("(s(x) + z):site", "can only be added"),
        ("z - s(x)", "can only be added"),
        ("I(2 * s(x))", "can only be added"),
        ("s(x, by=site)", "no setting 'by'"),
        ("s(x, bs='cc')", "no setting 'bs'"),
        ("s(x, df=4)", "no setting 'df'"),
        ("te(x, z)", "Did you mean 's'"),
        ("s(x) + cos(z)", "Did you mean 'np.cos'"),
        ("s()", "one or two covariates"),
        ("s(x, z, s)", "one or two covariates"),
        ("s(x, x)", "one or two covariates"),
        ("s(x, 5)", "name the number 5"),
        ("s(x, k=2)", "k=2 must be an integer, 3 or more"),
        ("s(x, k=5000)", "at most 1000"),
        ("s(x, k=n)", "not the variables"),
        ("s(x, period=0)", "period=0 must be"),
        ("s(x, z, period=3)", "an entry for each covariate"),
        ("s(site)", "not one column of numbers"),
        ("s(flag)", "2 distinct values"),
        ("s(x) + s(x, k=5)", "twice"),
        ("s(year)", "'year', which is not a column"),
        ("s(x) + year", r"loc='s\(x\) \+ year' needs the column 'year'"),
        ("s(x", "cannot be (read|evaluated)"),
    ],
)
def test_faulty_smooths(frame, formula, message):
    with pytest.raises(ValueError, match=message):
        learn_terms("loc", formula, frame)

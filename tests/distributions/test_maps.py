import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skextremes import GEVEstimator, GPDEstimator, distributions
from skextremes.distributions import GEV, GPD, KthLargest, TwoComponent
from skextremes.grid import fit_many
from skextremes.metrics import crps
from skextremes.theory import gev_to_gpd, gpd_to_gev, max_stability_constants

# A square map that no transpose leaves alone, with a shape in every branch of the formulas.
LOC = np.linspace(1.0, 1.8, 9).reshape(3, 3)
SCALE = np.linspace(2.0, 3.0, 9).reshape(3, 3)
SHAPE = np.array([[-0.3, 0.0, 0.2], [0.0, 0.6, 1.2], [1.5, 1e-12, -0.1]])
SEA = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 1]], dtype=bool)
COORDS = {"lat": [50.1, 51.1, 52.1], "lon": [0, 1, 2]}
RAMP = np.linspace(0.1, 0.9, 9).reshape(3, 3)

FAMILIES = {
    "GEV": GEV,
    "GPD": GPD,
    "KthLargest": lambda *a, tail: KthLargest(*a, k=3, tail=tail),
    "TwoComponent": lambda *a, tail: TwoComponent(GEV(*a, tail=tail), GEV(0, 4, tail=tail)),
    "mixture": lambda *a, tail: TwoComponent(GEV(0, 4, tail=tail), GEV(*a, tail=tail), 0.3),
}
# By the name of a method's argument. The ends are where an answer needs no parameters.
ARGUMENTS = {
    "x": [-np.inf, -50.0, 0.5, 2.5, 50.0, np.inf],
    "w": [-np.inf, 0.0, 2.0, np.inf],
    "q": [0.0, 0.01, 0.5, 1.0],
    "n": [1.0, 30.0],
    "threshold": [2.0],
}


def labelled(values):
    return xr.DataArray(values, COORDS, ("lat", "lon"))


def with_nan(values):
    return np.where(SEA, np.nan, values)


def hiding(fill):
    return lambda values: np.ma.array(np.where(SEA, fill, values), mask=SEA)


MASKS = {
    "nan": with_nan,
    "xarray": lambda values: labelled(with_nan(values)),
    "frame": lambda values: pd.DataFrame(with_nan(values)),
    "plausible fill": hiding(0.4),
    "negative fill": hiding(-9999.0),
    "infinite fill": hiding(np.inf),
    "list of masked rows": lambda values: list(hiding(0.4)(values)),
}


def numbers(answer):
    """Return an answer as a list of arrays."""
    if isinstance(answer, tuple):
        return list(answer)
    if isinstance(answer, GEV | GPD):
        return [answer.loc, answer.scale, answer.shape]
    if hasattr(answer, "dist"):
        return [answer.cdf(2.5), answer.sf(-np.inf), answer.isf(0.1), *answer.support()]
    return [answer]


def answers(law, spread=None):
    """Return all that a law can tell, by name. ``spread`` makes a map of each argument."""
    found = {}
    for name in (name for name in dir(law) if not name.startswith("_")):
        member = getattr(law, name)
        if not callable(member):
            if name not in ("tail", "k", "weight", "first", "second") and spread is None:
                found[name] = [member]
        elif member.__self__ is law and name != "rvs":
            needs = list(inspect.signature(member).parameters)
            if not needs and spread is None:
                found[name] = numbers(member())
            for value in ARGUMENTS[needs[0]] if needs else ():
                if needs == ["threshold"] and law.tail == "lower":
                    value = 0.5
                found[name, value] = numbers(member(spread(value) if spread else value))
    return found


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for key, parts in found.items():
        for part, wanted in zip(parts, expected[key], strict=True):
            assert type(part) is np.ndarray, key
            assert_array_equal(part, wanted, err_msg=str(key), strict=True)


def assert_masked(found, on_land):
    assert found.keys() == on_land.keys()
    for key, parts in found.items():
        for part, wanted in zip(parts, on_land[key], strict=True):
            assert type(part) is np.ndarray, key
            assert np.isnan(part[SEA]).all(), key
            assert_array_equal(part[~SEA], wanted, err_msg=str(key))
            # No component can have caused a value outside the support.
            assert key[0] == "second_probability" or not np.isnan(wanted).any(), key


def test_every_public_family_is_tried():
    assert set(distributions.__all__) <= set(FAMILIES)


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("which", range(3))
@pytest.mark.parametrize("family", FAMILIES)
def test_one_nan_parameter_masks_every_answer(family, which, tail):
    build, given = FAMILIES[family], [LOC, SCALE, SHAPE]
    land, whole = build(*(part[~SEA] for part in given), tail=tail), build(*given, tail=tail)
    given[which] = with_nan(given[which])
    law = build(*given, tail=tail)
    assert_masked(answers(law), answers(land))
    for size in (None, (4, 3, 3)):
        assert_array_equal(law.rvs(size, 0), with_nan(whole.rvs(size, 0)))
    assert "nan" in repr(law)


@pytest.mark.parametrize("which", range(3))
@pytest.mark.parametrize("mask", MASKS)
def test_every_kind_of_mask_means_the_same(mask, which):
    given = [LOC, SCALE, SHAPE]
    given[which] = MASKS[mask](given[which])
    assert_same(answers(GEV(*given)), answers(GEV(with_nan(LOC), SCALE, SHAPE)))


@pytest.mark.parametrize("mask", MASKS)
@pytest.mark.parametrize("family", FAMILIES)
def test_masked_arguments(family, mask):
    build, given = FAMILIES[family], (LOC, SCALE, SHAPE)
    found = answers(build(*given, tail="upper"), lambda value: MASKS[mask](np.full((3, 3), value)))
    land = build(*(part[~SEA] for part in given), tail="upper")
    assert_masked(found, answers(land, lambda value: np.full(6, value)))


@pytest.mark.parametrize(
    "loc",
    [
        pd.Series([1, np.nan]),
        pd.Series([1, pd.NA], dtype="Float64"),
        np.ma.array([1, 7], mask=[0, 1]),
        [1, np.ma.masked],
    ],
)
def test_series_and_integers(loc):
    assert_array_equal(GPD(loc).support(), [[1, np.nan], [np.inf, np.nan]])


@pytest.mark.parametrize("family", FAMILIES)
def test_a_map_may_be_all_sea(family):
    law = FAMILIES[family](np.full(2, np.nan), 1, 0, tail="upper")
    assert all(np.isnan(parts).all() for parts in answers(law).values())


@pytest.mark.parametrize(
    ("family", "scipy", "sign"), [(GEV, stats.genextreme, -1), (GPD, stats.genpareto, 1)]
)
def test_against_scipy(family, scipy, sign):
    shape = RAMP - 0.55
    law, twin = family(LOC, with_nan(SCALE), shape), scipy(sign * shape, LOC, SCALE)
    calls = dict.fromkeys(["cdf", "sf", "logcdf", "logsf", "pdf", "logpdf"], (2.5,))
    calls |= dict.fromkeys(["ppf", "isf"], (0.01,))
    calls |= dict.fromkeys(["mean", "var", "std", "median", "support"], ())
    for name, arguments in calls.items():
        assert_allclose(getattr(law, name)(*arguments), with_nan(getattr(twin, name)(*arguments)))
    assert_same(answers(family.from_scipy(law.to_scipy())), answers(law))
    assert_same(
        answers(family.from_scipy(scipy(sign * shape, hiding(3)(LOC), SCALE))), answers(law)
    )


@pytest.mark.parametrize("which", range(3))
@pytest.mark.parametrize("build", [GEV.frechet, GEV.weibull])
def test_classical_forms(build, which):
    given = [RAMP + 2, LOC, SCALE]
    expected = with_nan(build(*given).isf(0.1))
    given = [labelled(part) for part in given]
    given[which] = given[which].where(~SEA)
    given[0] = given[0].T
    assert_array_equal(build(*given).isf(labelled(np.full((3, 3), 0.1))), expected)


def test_a_masked_weight_masks_the_components():
    law = TwoComponent(GEV(), GEV(2, 3), hiding(5.0)(RAMP))
    assert_masked(answers(law), answers(TwoComponent(GEV(), GEV(2, 3), RAMP[~SEA])))
    for part in (law.first.loc, law.second.scale, law.weight, law.rvs(random_state=0)):
        assert_array_equal(np.isnan(part), SEA)


@pytest.mark.parametrize("family", FAMILIES)
def test_crps(family):
    whole, law = (FAMILIES[family](v, SCALE, RAMP / 2, tail="upper") for v in (LOC, with_nan(LOC)))
    assert_allclose(crps(2.5, law), with_nan(crps(2.5, whole)))


@pytest.mark.parametrize("loc", [LOC.copy(), with_nan(LOC), hiding(3.0)(LOC)])
def test_the_input_is_neither_changed_nor_shared(loc):
    scale = SCALE.copy()
    law = GEV(loc, scale)
    assert_array_equal(scale, SCALE)
    assert not np.shares_memory(law.loc, loc)
    assert not np.shares_memory(law.scale, scale)


@pytest.mark.parametrize("family", FAMILIES)
def test_dimensions_line_up_by_name(family):
    def ramp(value):
        return value * (1 - RAMP / 100)

    build = FAMILIES[family]
    plain = build(with_nan(LOC), SCALE, SHAPE[:, :1], tail="upper")
    by_lat = labelled(SHAPE).isel(lon=0)
    law = build(labelled(with_nan(LOC)), labelled(SCALE).T, by_lat, tail="upper")
    law = pickle.loads(pickle.dumps(law))
    assert_same(answers(law), answers(plain))
    assert_same(answers(law, lambda value: labelled(ramp(value)).T), answers(plain, ramp))


def test_further_dimensions_of_an_argument_come_first():
    law, events = GEV(labelled(LOC)), np.stack([RAMP, 2 * RAMP, 3 * RAMP])
    named = xr.DataArray(events, COORDS, ("time", "lat", "lon")).transpose("lon", "time", "lat")
    assert_array_equal(law.sf(named), law.sf(events))
    assert_array_equal(law.sf(labelled(RAMP).isel(lon=0)), law.sf(RAMP[:, :1]))
    assert_array_equal(law.maximum_of(named).sf(named.T), law.maximum_of(events).sf(events))
    assert_array_equal(GEV().sf(named), GEV().sf(named.values))


def test_the_widest_parameter_sets_the_order():
    law = GEV(labelled(LOC).isel(lat=0), labelled(SCALE), np.array([0.0, 0.1])[:, None, None])
    assert_array_equal(law.loc, np.broadcast_to(LOC[0], (2, 3, 3)))
    assert_array_equal(law.sf(labelled(RAMP).T), law.sf(RAMP))


def test_derived_distributions_keep_the_names():
    loc = labelled(LOC)
    for law in (
        GEV(loc).maximum_of(3),
        GEV().maximum_of(loc),
        GEV.gumbel(loc),
        GPD(loc).above(loc.T + 0.1),
        GEV.from_scipy(stats.gumbel_r(loc)),
        GPD.from_scipy(stats.expon(loc)),
    ):
        assert_array_equal(law.sf(labelled(SCALE).T), law.sf(SCALE))


def test_components_and_weight_line_up():
    law = TwoComponent(GEV(labelled(LOC)), GEV(0, labelled(with_nan(SCALE)).T), labelled(RAMP).T)
    assert_same(answers(law), answers(TwoComponent(GEV(LOC), GEV(0, with_nan(SCALE)), RAMP)))


def test_coordinates_may_be_absent_or_in_single_precision():
    law, event = GEV(labelled(LOC)), labelled(RAMP).T
    for other in (event.drop_vars("lat"), event.assign_coords(lat=event.lat.astype("float32"))):
        assert_array_equal(law.sf(other), law.sf(RAMP))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GEV(LOC, np.nan), "scale=nan .* one number must have a value"),
        (lambda: GEV(np.ma.masked), "loc=nan"),
        (lambda: GPD(xr.DataArray(np.nan)), "loc=nan"),
        (lambda: GEV([np.nan, np.inf]), "loc=inf"),
        (lambda: GEV([np.nan, 0], 1, [-np.inf, 0]), "shape=-inf"),
        (lambda: GEV(0, [np.nan, 0]), "scale=0.0"),
        (lambda: GEV.frechet([np.nan, -1]), "alpha=-1.0"),
        (lambda: GEV.frechet([1, 2], np.nan), "loc=nan"),
        (lambda: GEV.weibull(1, [np.inf], [np.inf]), "loc=inf"),
        (lambda: GEV(LOC).maximum_of(np.nan), "n=nan"),
        (lambda: GPD([np.nan, np.nan]).above(np.nan), "threshold=nan"),
        (lambda: GPD([np.nan, 2]).above([0, 1]), "threshold=1"),
        (lambda: TwoComponent(GEV(LOC), GEV(), np.nan), "weight=nan"),
        (lambda: TwoComponent(GEV(), GEV(), [np.nan, 1]), "weight=1.0"),
        (
            lambda: GEV(labelled(LOC), labelled(SCALE).rename(lat="y")),
            r"scale has the dimensions \('y', 'lon'\) but loc has \('lat', 'lon'\). Rename",
        ),
        (lambda: GEV(labelled(LOC)[0], labelled(SCALE)[:, 0]), "xarray.broadcast"),
        (lambda: GEV(labelled(LOC)).sf(xr.DataArray(RAMP)), "x has the dimensions"),
        (
            lambda: GEV(labelled(LOC)).sf(labelled(RAMP)[::-1]),
            "Along 'lat', x has the label 52.1 where the distribution has 50.1",
        ),
        (lambda: GEV(labelled(LOC), labelled(SCALE)[:1]), "length 1 where loc has length 3"),
        (lambda: TwoComponent(GEV(labelled(LOC)), GEV(xr.DataArray(LOC))), "second has the dim"),
    ],
)
def test_what_stays_an_error(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_maps_from_fit_many():
    values = with_nan(GEV(40, 12, 0.1).rvs((60, 3, 3), 0))
    maps = fit_many(GEVEstimator(), xr.DataArray(values, COORDS, ("year", *COORDS)), periods=100)
    law, levels = GEV(maps["loc"], maps["scale"], maps["shape"]), maps.return_level.sel(period=100)
    assert_allclose(law.isf(0.01), levels)
    assert_allclose(law.sf(levels.T), with_nan(0.01))


@pytest.mark.parametrize("masked", ["law", "threshold"])
def test_conversions(masked):
    loc, threshold = (with_nan(LOC), RAMP + 2) if masked == "law" else (LOC, with_nan(RAMP + 2))
    gpd, rate = gev_to_gpd(GEV(labelled(loc), SCALE, SHAPE), labelled(threshold).T)
    whole, whole_rate = gev_to_gpd(GEV(LOC, SCALE, SHAPE), RAMP + 2)
    assert_array_equal(rate, with_nan(whole_rate))
    assert_array_equal(gpd.isf(labelled(RAMP).T), with_nan(whole.isf(RAMP)))
    back = gpd_to_gev(gpd, labelled(rate).T)
    assert_allclose(back.isf(labelled(RAMP).T), with_nan(GEV(LOC, SCALE, SHAPE).isf(RAMP)))
    for constant in max_stability_constants(back, 1):
        assert_array_equal(np.isnan(constant), SEA)


@pytest.mark.filterwarnings("ignore")
def test_a_prediction_is_never_masked(monkeypatch):
    X = pd.DataFrame({"a": np.linspace(0, 1, 200)})
    fit = GPDEstimator(0.0, scale="a").fit(X, GPD().rvs(200, 0))
    # Overflow gives this too, but whether as NaN or inf depends on the order of a sum.
    parameters = np.array([[0, 0], [0, np.nan], [0, 0], [0, 0]])
    monkeypatch.setattr(type(fit.model_), "_parameters_at", lambda *_: parameters)
    with pytest.raises(ValueError, match="scale=nan at row 1 of X"):
        fit.predict(X[:2])


def test_laws_stored_without_dimensions_still_answer():
    for law in (GEV(LOC), TwoComponent(GEV(LOC), GEV())):
        expected = law.sf(RAMP)
        del law._dims
        assert_array_equal(law.sf(labelled(RAMP)), expected)


def test_a_stored_map_needs_no_xarray():
    assert b"xarray" not in pickle.dumps(GEV(labelled(with_nan(LOC))))

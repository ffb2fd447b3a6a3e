import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skextremes import GEV, GEVEstimator, GPDEstimator, PWMEstimator, check_assumptions


def test_each_row_has_a_finding_and_only_a_fault_has_a_remedy(fremantle):
    checks = check_assumptions(GEVEstimator().fit(fremantle[1]))
    assert isinstance(checks, pd.DataFrame)
    assert list(checks) == ["ok", "finding", "remedy"]
    assert checks.index[~checks["ok"]].tolist() == ["stationarity"]
    assert (checks["ok"] == (checks["remedy"] == "")).all()
    assert checks["finding"].str.endswith(".").all()
    assert check_assumptions(make_pipeline(StandardScaler(), GEVEstimator()).fit(*fremantle))[
        "ok"
    ].all()


def test_a_threshold_model_has_rows_of_its_own(rain):
    checks = check_assumptions(GPDEstimator("auto", run_length="auto").fit(rain))
    assert {"threshold", "rounding", "independence", "seasons", "fit"} <= set(checks.index)
    assert checks["ok"].all()


def test_the_table_prints_its_sentences_whole(fremantle):
    checks = check_assumptions(GEVEstimator().fit(fremantle[1]))
    remedy = checks.loc["stationarity", "remedy"]
    assert remedy in " ".join(repr(checks).split())
    assert remedy in checks._repr_html_()


def test_the_summary_lists_faults_and_gives_limits(fremantle, port_pirie):
    assert "Check of stationarity" in str(GEVEstimator().fit(fremantle[1]).summary())
    summary = GEVEstimator().fit(port_pirie).summary()
    assert summary.limits.loc["shape"].tolist() == pytest.approx([-0.2182, 0.1704], abs=1e-4)
    assert "-0.21816" in str(summary)
    assert "Check of" not in str(summary)
    pwm = PWMEstimator().fit(port_pirie)
    assert str(pwm.summary()) == str(pwm.summary())


def test_a_short_sample_says_that_it_cannot_be_checked():
    checks = check_assumptions(GEVEstimator(shape=0).fit(GEV().rvs(8, 0)))
    assert checks["ok"].to_dict() == {"sample size": False}


def test_only_a_fit_can_be_checked():
    with pytest.raises(NotFittedError):
        check_assumptions(GEVEstimator())
    with pytest.raises(ValueError, match="not a fitted extreme value model"):
        check_assumptions([1, 2, 3])

"""What keeps programs and pickles from earlier releases working."""

import importlib
import inspect
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

from sklearn.base import BaseEstimator

# The old package, the new one, and the modules that moved. "a:b" was a, and is b.
_MOVES = [
    ("cli", "exploration", "doubts:record_checks extremes fit"),
    ("distributions", "", "arguments"),
    ("estimators", "", "models"),
    ("estimators", "checking", "diagnostics:curves"),
    ("estimators", "estimators.contract", "base docstrings exact_gumbel fitted_state likelihood"),
    ("estimators", "estimators.contract", "reporting threshold_attributes two_families wrappers"),
    ("estimators", "models", "inputs"),
    ("estimators.diagnostics", "checking.curves", "comparison covariate_curves return_curve"),
    ("estimators.models", "models", "base blocks clock:frequency exceedances growth gumbel"),
    ("estimators.models", "models", "parameters predictive tail thresholds two_component"),
    ("fitting", "fitting.designs", "columns design formula"),
    ("fitting", "fitting.gumbel", "gumbel_linear:linear gumbel_method:method"),
    ("fitting", "fitting.gumbel", "gumbel_nonlinear:nonlinear gumbel_spacing:spacing"),
    ("fitting", "fitting.mle", "expected_information kernel likelihood maximum_likelihood"),
    ("fitting", "fitting.mle", "penalties rate"),
    ("fitting", "fitting.moments", "l_moments pwm pwm_covariance"),
    ("fitting", "fitting.robust", "bounded_score elemental fixed_point obre robust_start:start"),
    ("fitting", "fitting.special", "growth two_component"),
    ("fitting", "fitting.tails", "record_index tail_index"),
    ("grid", "grid", "clock:frequency stand_in:template"),
    ("inference", "checking", "distances max_stability uniforms"),
    ("inference", "checking.curves", "plotting_positions"),
    ("inference", "inference.bayes", "chains posterior posterior_review predictive priors"),
    ("inference", "inference.bayes", "quantile_prior sampler"),
    ("inference", "inference.confidence", "bootstrap conditional inversion modified_root"),
    ("inference", "inference.confidence", "pivots profile"),
    ("inference", "records", "rounding"),
    ("records.reading", "records.reading", "columns:times"),
]
_NEW_PATHS = {
    f"skextremes.{old}.{name.split(':')[0]}": ".".join(
        filter(None, ["skextremes", new, name.split(":")[-1]])
    )
    for old, new, names in _MOVES
    for name in names.split()
}


class _MovedModules(MetaPathFinder, Loader):
    """Answers an import of an old path, as in a pickle, with the module at its new one."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _NEW_PATHS else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_NEW_PATHS[module.__name__])


# First in line, or Python would load a second copy of each module in a package that moved whole.
sys.meta_path.insert(0, _MovedModules())


class StoredEstimator(BaseEstimator):
    """An estimator whose pickle may be older than some of its settings."""

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        for name, setting in inspect.signature(type(self)).parameters.items():
            if setting.default is not setting.empty and not hasattr(self, name):
                setattr(self, name, setting.default)

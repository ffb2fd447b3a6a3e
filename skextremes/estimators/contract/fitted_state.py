"""What scikit-learn expects of a fit: that it forgets the last one, and remembers its columns."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from skextremes.exceptions import DataWarning, warn
from skextremes.models.base import Model
from skextremes.models.inputs import Covariates, is_reordered


def forget_fit(estimator: Any) -> None:
    """Delete the fitted attributes, so that a refit that fails leaves no old answers behind."""
    for name in [name for name in vars(estimator) if name.endswith("_") and name[0] != "_"]:
        delattr(estimator, name)


def remember_covariates(estimator: Any, X: Covariates | None) -> None:
    """Set ``n_features_in_`` and ``feature_names_in_``."""
    if X is not None:
        estimator.n_features_in_ = X.frame.shape[1]
        if X.named:
            estimator.feature_names_in_ = np.asarray(X.frame.columns, dtype=object)


def match_covariates(estimator: Any, model: Model, X: Covariates | None) -> Covariates | None:
    """Check new covariates against the fitted ones, and give them the fitted names."""
    fitted = model.data.X
    if X is None:
        return None
    if fitted is None:
        warn(
            "This estimator was fitted without covariates, so X changes nothing but the number of "
            "rows. To use them, call fit(X, y).",
            DataWarning,
        )
        return X
    takes_all = any(str(parameter.spec).strip() == "." for parameter in model.parameters.values())
    if fitted.named and X.named and not takes_all:
        return X  # each design picks its own columns by name
    before, now = fitted.given, X.given
    # scikit-learn checks the order only of names that are all strings.
    both_frames = isinstance(before, pd.DataFrame) and isinstance(now, pd.DataFrame)
    if both_frames and not X.named and is_reordered(before.columns, now.columns):
        raise ValueError(
            f"X has the columns {list(now)}, but the fit had {list(before)}, and columns whose "
            "names are not strings go by position. Put them in the fitted order."
        )
    validate_data(estimator, X.given, reset=False, skip_check_array=True)
    return X._replace(frame=X.frame.set_axis(fitted.frame.columns, axis=1))

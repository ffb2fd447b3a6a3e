"""From a parameter's setting to named numeric columns, learned at fit and reused at predict."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval
from pandas.api import types
from scipy import special

from skextremes.arguments import FloatArray, is_number
from skextremes.fitting.designs.formula import FormulaText, names_used, unknown_name

INTERCEPT = "Intercept"
_MOST_COEFFICIENTS = 5000
# formulaic's own exp10 is the tenth power of x.
_CONTEXT = {"exp10": special.exp10}


class PlainColumns:
    """An intercept and some columns as they are, with categories coded against the first.

    This goes round formulaic, which is slow and would read a column's name as code.
    """

    intercept = True

    def __init__(self, setting: str, used: list[str], frame: pd.DataFrame) -> None:
        self.setting, self.used = setting, used
        require_columns(setting, used, frame)
        self.levels = {
            name: list(pd.Categorical(frame[name]).remove_unused_categories().categories)
            for name in used
            if not types.is_numeric_dtype(frame[name].dtype)
        }
        _refuse_too_many(setting, {name: len(self.levels.get(name, "x")) for name in used})
        self.names = [INTERCEPT]
        for name in used:
            coded = [f"{name}[T.{level}]" for level in self.levels.get(name, [])[1:]]
            self.names += coded if name in self.levels else [name]

    @property
    def terms(self) -> list[str]:
        """The term that each column belongs to."""
        counts = {name: len(levels) - 1 for name, levels in self.levels.items()}
        return [INTERCEPT, *(name for name in self.used for _ in range(counts.get(name, 1)))]

    def values(self, frame: pd.DataFrame) -> FloatArray:
        """Return the columns at the rows of a frame."""
        require_columns(self.setting, self.used, frame)
        values, first = np.zeros((len(frame), len(self.names))), 1
        values[:, 0] = 1.0
        for name in self.used:
            if name not in self.levels:
                values[:, first], first = frame[name].to_numpy(dtype=float), first + 1
                continue
            codes = pd.Index(self.levels[name]).get_indexer(frame[name])
            if (codes < 0).any():
                raise ValueError(
                    f"Column {name!r} holds the category {frame[name][codes < 0].iloc[0]!r}, which "
                    f"the fit did not see. Use one of {self.levels[name]}, or refit with it."
                )
            values[codes > 0, first - 1 + codes[codes > 0]] = 1.0
            first += len(self.levels[name]) - 1
        return values


class FormulaColumns:
    """The columns of a formula, with formulaic's silent defaults turned into errors."""

    def __init__(self, setting: str, formula: str, frame: pd.DataFrame) -> None:
        self.setting = setting
        with self._explained(frame):
            text = FormulaText(formula)
            self.categories = text.categories()
        text.refuse_false_powers(setting)
        self.dtypes = dict(frame.dtypes)
        labels = [name for name, dtype in frame.dtypes.items() if dtype.kind == "O"]
        _refuse_too_many(
            setting, {n: frame[n].nunique() for n in text.coded(frame.columns, labels)}
        )
        with self._explained(frame):
            frame = self._conformed(frame)
            matrix = formulaic.model_matrix(formula, frame, na_action="ignore", context=_CONTEXT)
        if not isinstance(matrix, formulaic.ModelMatrix):
            raise ValueError(
                f"{setting} has several parts. Give only the right-hand side, as in 'year + soi'."
            )
        self.spec = matrix.model_spec
        self.names = [str(name) for name in self.spec.column_names]
        text.refuse_false_differences(setting, self.spec)
        named = names_used(self.spec)
        self.used = [name for name in frame.columns if name in named]
        self.intercept = self.names[:1] == [INTERCEPT]
        require_columns(setting, self.used, frame, dates_allowed=True)
        self._refuse_new_categories(frame)  # those that C(x, levels=...) leaves out
        self._refuse_mixing_rows(frame, np.asarray(matrix, dtype=float))

    @property
    def terms(self) -> list[str]:
        """The term that each column belongs to."""
        spans = self.spec.term_indices.items()
        return [INTERCEPT if term == "1" else str(term) for term, span in spans for _ in span]

    def _refuse_new_categories(self, frame: pd.DataFrame) -> None:
        """Refuse what formulaic would code as the first category, with only a warning."""
        for code, (_, state) in self.spec.encoder_state.items():
            if "categories" not in state:
                continue
            with self._explained(frame):
                values = frame[code] if code in frame else self._evaluated(code, frame)
                labels = pd.Series(getattr(values, "__wrapped__", values)).unique()
            seen = set(state["categories"])
            if new := [label for label in labels if label not in seen]:
                raise ValueError(
                    f"{self.setting} met a category that the fit did not see: {code} is "
                    f"{np.asarray(new[:1]).item()!r}. Use the fitted categories, or refit with it."
                )

    def _evaluated(self, code: str, frame: pd.DataFrame) -> Any:
        names = {**TRANSFORMS, **_CONTEXT, **dict(frame.items()), "_context": {"data": frame}}
        return stateful_eval(code, names, None, self.spec.transform_state, self.spec)

    def _refuse_mixing_rows(self, frame: pd.DataFrame, values: FloatArray) -> None:
        """Refuse a term such as ``x - x.mean()``, which would mean something else for new rows."""
        for term, columns in self.spec.term_indices.items():
            is_code = any(factor.eval_method.value == "python" for factor in term.factors)
            own = values[:, columns]
            if not (is_code and own.size and np.isfinite(own).all()):
                continue
            for row in {own[:, 0].argmin(), own[:, 0].argmax()}:
                with self._explained(frame):
                    alone = self.spec.get_model_matrix(frame.iloc[[row]], context=_CONTEXT)
                change = np.asarray(alone, dtype=float)[0, columns] - own[row]
                if not (np.abs(change) <= 1e-8 * np.abs(own).max()).all():
                    raise ValueError(
                        f"In {self.setting}, {term} depends on the other rows of X, so it would "
                        "change its meaning at prediction. Use center(), scale() or a number."
                    )

    def values(self, frame: pd.DataFrame) -> FloatArray:
        """Return the columns at the rows of a frame."""
        require_columns(self.setting, self.used, frame, dates_allowed=True)
        with self._explained(frame):
            conformed = self._conformed(frame[self.used])
        self._refuse_new_categories(conformed)
        with self._explained(frame):
            matrix = self.spec.get_model_matrix(conformed, context=_CONTEXT)
            values = np.asarray(matrix, dtype=float)
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise ValueError(
                f"{self.setting} gives {values[row, column]} for {self.names[column]} at row "
                f"{frame.index[row]!r}. Change the formula or that row."
            )
        return values

    def _conformed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Give the columns dtypes under which a formula means the same at fit and at predict.

        formulaic would copy a number into every column of a term that was fitted as categories.
        """
        wanted: dict[str, Any] = {}
        for name, dtype in frame.dtypes.items():
            fitted = self.dtypes[name]
            if isinstance(fitted, pd.CategoricalDtype):
                wanted[name] = "category"
            elif types.is_string_dtype(fitted):
                wanted[name] = object  # the only text that formulaic always takes for categories
            elif fitted.kind in "iuf":
                # Powers of integers overflow, but categories are better named 3 than 3.0.
                is_label = name in self.categories and dtype.kind in "iu"
                wanted[name] = "int64" if is_label and not frame[name].hasnans else "float64"
            elif fitted.kind == dtype.kind == "M":
                wanted[name] = fitted  # the unit and the time zone
            elif fitted.kind == "b" and dtype.kind not in "biuf":
                wanted[name] = "boolean"
        return frame.astype(wanted)

    @contextmanager
    def _explained(self, frame: pd.DataFrame) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except DataMismatchWarning as mismatch:  # where the user's filters make warnings errors
            raise ValueError(
                f"{self.setting} met a category that the fit did not see. Use the fitted "
                f"categories, or refit with it. {str(mismatch).split('. They')[0]}."
            ) from None
        except (FormulaicError, SyntaxError, TypeError, ValueError) as error:
            if missing := re.search(r"NameError: (?:name '|`)(.+?)['`] is not", str(error)):
                raise unknown_name(self.setting, missing[1], list(frame.columns)) from None
            raise ValueError(
                f"{self.setting} cannot be evaluated on the columns {list(frame.columns)}. Check "
                f"its spelling and their values, and put odd names in `backticks`. {error}"
            ) from error


def _refuse_too_many(setting: str, counts: dict[str, int]) -> None:
    """Raise a ValueError if the columns, each with its count of coefficients, are too many."""
    if (total := sum(counts.values())) > _MOST_COEFFICIENTS:
        name = max(counts, key=counts.__getitem__)
        cause = f", as {name!r} has {counts[name]:,} categories" * (counts[name] > total / 10)
        raise ValueError(
            f"{setting} needs about {total:,} coefficients{cause}. The most is "
            f"{_MOST_COEFFICIENTS:,}, since the time grows with their cube. Leave out columns that "
            "only name the rows, merge rare categories, or fit the sites apart with grid.fit_many."
        )


def learn_columns(
    name: str, spec: Any, frame: pd.DataFrame | None, setting: str = ""
) -> PlainColumns | FormulaColumns | None:
    """Read the setting of the parameter ``name``, or a part of one. None stands for a constant."""
    setting = setting or f"{name}={spec!r}"
    is_list = isinstance(spec, Sequence | np.ndarray | pd.Index) and not isinstance(spec, str)
    if not (is_list or (isinstance(spec, str) and spec.strip())):
        raise ValueError(
            f"{setting} is not understood. Pass '.', '1', a formula, a list of columns or a number."
        )
    text = "" if is_list else spec.strip()
    if len(spec) == 0 or text == "1" or (text == "." and frame is None):
        return None
    if re.fullmatch(r"-?\d*\.?\d+", text) and (frame is None or spec not in frame.columns):
        raise ValueError(f"{setting} is text. To fix {name}, pass the number: {name}={text}.")
    if frame is None:
        raise ValueError(f"{setting} names covariates, but X is None. Call fit(X, y).")
    known = list(frame.columns)
    if is_list:
        return PlainColumns(setting, [_column_name(setting, item, known) for item in spec], frame)
    if text == ".":
        return PlainColumns(setting, known, frame)
    terms = [spec] if spec in known else [term.strip() for term in spec.split("+")]
    if spec in known or all(term.isidentifier() for term in terms):
        return PlainColumns(setting, list(dict.fromkeys(terms)), frame)
    return FormulaColumns(setting, spec, frame)


def _column_name(setting: str, item: Any, known: list[str]) -> str:
    if isinstance(item, str):
        return item
    if isinstance(item, Integral) and is_number(item) and -len(known) <= int(item) < len(known):
        return known[int(item)]
    raise ValueError(
        f"{setting} lists {item!r}, which is no column. Use a name from {known}, or a position "
        f"from 0 to {len(known) - 1}."
    )


def require_columns(
    setting: str, used: list[str], frame: pd.DataFrame, dates_allowed: bool = False
) -> None:
    """Raise a ValueError unless the frame has the columns, complete and of a usable type."""
    for name in used:
        if name not in frame.columns:
            raise ValueError(
                f"{setting} needs the column {name!r}, which X lacks. "
                f"X has {list(frame.columns)}: add the column or change the setting."
            )
        column = frame[name]
        numeric = types.is_numeric_dtype(column.dtype)
        bad = ~np.isfinite(column.to_numpy(float, na_value=np.nan)) if numeric else column.isna()
        if bad.any():
            row = int(np.argmax(bad))
            raise ValueError(
                f"Column {name!r} of X is {column.iloc[row]} at row {frame.index[row]!r}: "
                "NaN and inf cannot be used. Fill it, or drop that row from X and y."
            )
        if numeric or isinstance(column.dtype, pd.CategoricalDtype):
            continue
        kind = types.infer_dtype(column)
        if kind not in ("string", "boolean") and not (dates_allowed and "date" in kind):
            raise ValueError(
                f"Column {name!r} of X holds {kind} values of dtype {column.dtype}. Convert it to "
                "numbers (for dates, such as years), or to the dtype 'category'."
            )

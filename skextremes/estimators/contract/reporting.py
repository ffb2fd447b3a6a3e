"""What a fitted estimator tells its user: the summary, and a warning about its support."""

import numpy as np
import pandas as pd

from skextremes.exceptions import SupportWarning, warn
from skextremes.fitting.schemes import reduced_values
from skextremes.inference.intervals import standard_errors
from skextremes.inference.result import Result
from skextremes.inference.summary import Summary
from skextremes.models.assumptions.evidence import Finding
from skextremes.models.base import Model


def check_support(model: Model, result: Result, remedy: str = "Use a likelihood fit.") -> None:
    """Warn if the fitted distribution calls one of the fitted values impossible."""
    with np.errstate(all="ignore"):  # as a decorator, its frame would be blamed for the warning
        is_outside = np.isinf(reduced_values(result.sample, result.theta[None]))
    outside = np.flatnonzero(is_outside & (result.sample.bounds is None))
    if len(outside):
        row = np.arange(len(model.data.y))[model.rows][outside[0]]
        warn(
            f"The fitted support leaves out {len(outside)} of the values, such as "
            f"{model.data.y[row]:g} at {model.data.label(row)}, so the fit calls impossible what "
            f"has happened. {remedy}",
            SupportWarning,
        )


def summarise(
    model: Model,
    result: Result,
    method: str,
    fit_facts: dict[str, str],
    limits: pd.DataFrame | None,
    findings: dict[str, Finding],
) -> Summary:
    """Return the summary of a fit."""
    labels, coefficients = model.coefficients()
    estimates = coefficients.to_data(coefficients.value(result.theta))
    errors = standard_errors(coefficients, result.theta, result.covariance)
    table = pd.DataFrame(
        {"estimate": estimates, "std_error": np.abs(coefficients.unit) * errors}, index=labels
    )
    if smooths := model.smooth_terms():
        table = table[~np.isin(model.terms(), smooths)]
    table = table.drop(index="logit_rate", errors="ignore")  # a constant rate is plainer as counts
    facts = ({"data": model.data.name} if model.data.name else {}) | model.facts(result.theta)
    facts |= model.recording_facts()
    notes = [] if result.converged else ["THE FIT DID NOT CONVERGE. Do not use these numbers."]
    if limits is None:
        notes.append(f"There are no standard errors or intervals. {result.obstacle}")
        table = table[["estimate"]]
    elif result.converged and len(table):
        name = limits.attrs["method"].replace("_", " ")
        notes.append(f"lower and upper are the limits of 95% {name} intervals.")
        if model.is_penalised:
            notes.append(
                "They take the penalty as a prior, so they hold their level on average over the "
                "penalised effects, and less often where an effect is largest."
            )
    for name, parameter in model.parameters.items():
        is_threshold = name == "loc" and model.rate is not None
        if parameter.fixed is not None and not is_threshold:
            facts[f"fixed {name}"] = f"{parameter.fixed:g}"
        if parameter.design is not None and parameter.design.aliased:
            left_out = ", ".join(parameter.design.aliased)
            notes.append(f"Left out of {name}, as other columns already span them: {left_out}.")
    if result.groups is not None:
        facts["groups"] = str(result.groups.n_modelled)
        notes.append("Standard errors, intervals and tests allow for dependence within groups.")
    if model.counts_readings:
        notes.append("Periods count every exceedance of a storm. To count storms, set run_length.")
    if result.converged and limits is not None and np.isnan(errors).any():
        notes.append("Standard errors do not exist for this method at this shape.")
    notes += describe_faults(findings)
    title = f"{model.title}{', lower tail,' if model.sign < 0 else ''} by {method}"
    shown = None if limits is None else limits.loc[table.index, ["lower", "upper"]]
    return Summary(title, facts | fit_facts, table, notes, limits=shown)


def describe_endpoint(estimate: float, lower: float, upper: float) -> str:
    """Say what the data show of an endpoint, from its 95% interval."""
    if np.isfinite([lower, upper]).all():
        return f"{estimate:.5g}, with a 95% interval of {lower:.5g} to {upper:.5g}"
    limits = "" if np.isnan(lower) else f": the 95% interval is {lower:.5g} to {upper:.5g}"
    return f"not established{limits}"


def describe_faults(findings: dict[str, Finding]) -> list[str]:
    """Return a note on each assumption that the data contradict."""
    return [
        f"Check of {name}: {finding.text} {finding.remedy}"
        for name, finding in findings.items()
        if not finding.ok
    ]

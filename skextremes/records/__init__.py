"""From a raw record to the extremes that the estimators take."""

from skextremes.records.clusters import cluster_peaks
from skextremes.records.timing import infer_obs_per_year

__all__ = ["cluster_peaks", "infer_obs_per_year"]

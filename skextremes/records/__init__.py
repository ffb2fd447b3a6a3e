"""From a raw record to the extremes that the estimators take."""

from skextremes.records.clusters import cluster_peaks
from skextremes.records.maxima import block_maxima, r_largest
from skextremes.records.moving import moving_mean, moving_total
from skextremes.records.peaks import extremal_index, peaks_over_threshold
from skextremes.records.reading.record import read_record
from skextremes.records.timing import infer_obs_per_year

__all__ = [
    "block_maxima",
    "cluster_peaks",
    "extremal_index",
    "infer_obs_per_year",
    "moving_mean",
    "moving_total",
    "peaks_over_threshold",
    "r_largest",
    "read_record",
]

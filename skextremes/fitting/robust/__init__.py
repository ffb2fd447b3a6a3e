"""Estimators that resist outliers: the OBRE and the elemental percentile method."""

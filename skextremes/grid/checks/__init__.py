"""The checks of `skextremes.models.assumptions`, for a batch of fits at once."""

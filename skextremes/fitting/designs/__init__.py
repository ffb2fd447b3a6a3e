"""From a formula or a list of columns to an orthogonal design matrix."""

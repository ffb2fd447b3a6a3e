"""The dependence families."""

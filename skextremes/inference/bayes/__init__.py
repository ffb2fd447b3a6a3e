"""Priors, posterior sampling and predictive distributions."""

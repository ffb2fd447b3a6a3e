"""Likelihoods outside the standard four: power-law growth, and two components."""

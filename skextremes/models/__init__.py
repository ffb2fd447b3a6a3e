"""The models, which tie users' data and settings to a sample on plain arrays.

An estimator is one of these together with a fitting method. Internal.
"""

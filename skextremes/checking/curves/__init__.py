"""The numbers behind the figures of a fit."""

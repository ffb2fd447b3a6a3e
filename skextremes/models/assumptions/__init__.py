"""The checks of a fit's assumptions that are cheap enough for every call of ``fit``."""

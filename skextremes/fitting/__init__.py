"""The mathematics of fitting, on plain arrays with a leading batch axis. Internal."""

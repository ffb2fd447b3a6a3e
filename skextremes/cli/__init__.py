"""The command line: from a file to return levels, saying what was read and assumed."""

from skextremes.cli.run import main

__all__ = ["main"]

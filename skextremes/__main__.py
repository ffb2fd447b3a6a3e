"""Run the command line as ``python -m skextremes``."""

import sys

from skextremes.cli import main

if __name__ == "__main__":
    sys.exit(main())

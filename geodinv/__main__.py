"""`python -m geodinv`."""

import sys

from geodinv.cli import main

if __name__ == "__main__":
    sys.exit(main())

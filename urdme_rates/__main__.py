"""`python -m urdme_rates` is the `urdme-rates` command."""

import sys

from urdme_rates.cli import main

if __name__ == "__main__":
    sys.exit(main())

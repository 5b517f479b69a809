"""`python -m battbench`."""

import sys

from battbench.cli import main

if __name__ == "__main__":
    sys.exit(main())

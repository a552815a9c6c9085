"""`python -m drbp` is the `drbp` command."""

import sys

from drbp.cli import main

if __name__ == "__main__":
    sys.exit(main())

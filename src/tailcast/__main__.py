"""`python -m tailcast` is the `tailcast` command."""

import sys

from tailcast.cli import main

if __name__ == "__main__":
    sys.exit(main())

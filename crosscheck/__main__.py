"""`python -m crosscheck`."""

import sys

from crosscheck._cli import main

if __name__ == "__main__":
    sys.exit(main())

"""`python -m ipm_backends` is the `ipm-backends` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())

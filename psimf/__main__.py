"""`python -m psimf` is the `psimf` command."""

import sys

from psimf.cli import main

sys.exit(main())

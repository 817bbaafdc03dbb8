"""`python -m parkdv` is the command `parkdv`."""

import sys

from parkdv.cli import main

sys.exit(main())

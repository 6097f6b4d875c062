"""`python -m r13fem` is the `r13fem` command."""

import sys

from r13fem.cli import main

sys.exit(main())

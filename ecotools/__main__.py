"""`python -m ecotools` is the `ecotools` command."""

import sys

from ecotools.publishing.cli import main

sys.exit(main())

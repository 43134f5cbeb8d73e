"""Run the command line as ``python -m hingescreen``."""

import sys

from hingescreen.cli import main

sys.exit(main())

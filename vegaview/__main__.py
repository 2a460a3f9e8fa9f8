"""Runs the command as `python -m vegaview`."""

import sys

from vegaview.cli.main import main

sys.exit(main())

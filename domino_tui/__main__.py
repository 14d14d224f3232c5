"""The entry point for `python -m domino_tui`."""

import sys

from domino_tui.cli import main

if __name__ == "__main__":
    sys.exit(main())

"""``python -m iouc`` is the ``iouc`` command."""

import sys

from iouc.cli import main

if __name__ == "__main__":
    sys.exit(main())

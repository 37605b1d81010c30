"""``python -m ieml`` is the ``ieml`` command."""

import sys

from ieml.cli import main

if __name__ == "__main__":
    sys.exit(main())

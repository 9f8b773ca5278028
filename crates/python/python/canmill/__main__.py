"""The `canmill` command."""

import signal
import sys

from . import _native


def main() -> int:
    # The command sets a handler of its own. Python's would not run until the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["canmill", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())

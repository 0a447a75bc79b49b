"""One of Dagster's programs, which stops when its standard input closes.

`indexsmith ui` holds the other end, so the servers cannot outlive it even if it is killed.
"""

import gc
import os
import signal
import sys
import threading
from importlib.metadata import entry_points

import resources.packed_holidays  # noqa: F401  The code server sends them.


def _interrupt_at_end_of_input() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGINT)


if __name__ == "__main__":
    # A shell starts background jobs with this signal ignored, and Dagster stops by no other.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_interrupt_at_end_of_input, daemon=True).start()

    gc.set_threshold(100_000)  # Reading a large home's definitions makes millions of objects.
    del sys.argv[0]
    entry_points(group="console_scripts")[sys.argv[0]].load()()

"""`dagster dev`, which stops when its standard input closes.

`indexsmith ui` holds the other end, so the servers cannot outlive it even if it is killed.
"""

import os
import signal
import sys
import threading


def _interrupt_at_end_of_input() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGINT)


if __name__ == "__main__":
    # A shell starts background jobs with this signal ignored, and Dagster stops by no other.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_interrupt_at_end_of_input, daemon=True).start()

    from dagster._cli.dev import dev_command

    dev_command()

"""What can befall a command. Each of these is set up inside the command's own process."""

import os
import pkgutil
import resource
import signal
import threading
import time
from functools import wraps

from indexsmith.store import database


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_after(seconds):
    """Of processor time, which keeps its aim on a busy machine."""

    def watch():
        while time.process_time() < deadline:
            time.sleep(0.001)
        die()

    deadline = time.process_time() + seconds
    threading.Thread(target=watch, daemon=True).start()


def time_to(path):
    """Write down the processor time that the command takes."""
    from pipelines.cli import main

    began, invoke = time.process_time(), main.invoke

    def timed(context):
        invoke(context)
        path.write_text(str(time.process_time() - began))

    main.invoke = timed


def fill_disk(room=0):
    """No file can be written beyond `room` bytes. Unlike a small disk, this needs no privilege."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))


def on_call(function, trouble, number=1):
    """Strike as `function`, a dotted name, is entered for the `number`th time."""
    owner, name = function.rsplit(".", 1)
    owner, calls = pkgutil.resolve_name(owner), []
    original = getattr(owner, name)

    @wraps(original)
    def troubled(*arguments, **options):
        calls.append(None)
        if len(calls) == number:
            trouble()
        return original(*arguments, **options)

    setattr(owner, name, troubled)


def impatient():
    database.OUTSIDER_PATIENCE = 0.2

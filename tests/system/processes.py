"""Commands as processes of their own, to which something can be made to happen."""

import multiprocessing
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from indexsmith.store.home import VARIABLE
from pipelines.cli import main

PATIENCE = 300
"""Seconds. Only a hang should use them up, however busy the machine is."""

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["tests.system.preloaded"])


@dataclass(frozen=True)
class Result:
    code: int
    out: str
    err: str


class Command:
    """`trouble` is called in the new process, just before the command."""

    def __init__(self, home, *arguments, trouble=None):
        readers, writers = zip(*(FORKS.Pipe(duplex=False) for _ in range(2)), strict=True)
        self.process = FORKS.Process(
            target=_main, args=(home, list(map(str, arguments)), writers, trouble), daemon=True
        )
        self.process.start()
        for writer in writers:
            writer.close()
        threads = ThreadPoolExecutor()
        self._streams = [threads.submit(_read, reader) for reader in readers]
        threads.shutdown(wait=False)

    def result(self):
        self.process.join(PATIENCE)
        hung = self.process.is_alive()
        if hung:
            self.process.kill()
        out, err = (stream.result(PATIENCE) for stream in self._streams)
        assert not hung, err
        return Result(self.process.exitcode, out, err)


def succeed(home, *arguments, trouble=None):
    result = Command(home, *arguments, trouble=trouble).result()
    assert result.code == 0, result.err
    return result


def refusal(command):
    """The message of a command that must be refused."""
    result = command.result()
    assert result.code == 1, result
    assert "Traceback" not in result.err, result.err
    return result.out + result.err


def eventually(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.25)
    return found


def _main(home, arguments, writers, trouble):
    for number, writer in enumerate(writers, start=1):
        os.dup2(writer.fileno(), number)
    sys.stdout = os.fdopen(1, "w", encoding="utf-8")  # The old one may believe it is a file.
    os.environ[VARIABLE] = str(home.path)
    if trouble:
        trouble()
    main(arguments)


def _read(reader):
    with reader, os.fdopen(reader.fileno(), encoding="utf-8", closefd=False) as stream:
        return stream.read()

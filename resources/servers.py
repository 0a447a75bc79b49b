"""A PostgreSQL and a Redis of one's own, on loopback, from Debian's packages."""

import os
import pwd
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from resources.cluster import ClusterError

LOOPBACK = "127.0.0.1"
DEBIAN_POSTGRES = Path("/usr/lib/postgresql")
START_PATIENCE = 300
STOP_PATIENCE = 20


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen[bytes]
    log: Path

    def check_alive(self) -> None:
        if self.process.poll() is not None:
            raise ClusterError(f"{self.log.stem} has stopped. {self.log} says why.")

    def wait_until(self, is_ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_PATIENCE
        while not is_ready():
            self.check_alive()
            if time.monotonic() > deadline:
                raise ClusterError(f"{self.log.stem} does not start. {self.log} may say why.")
            time.sleep(0.1)


@contextmanager
def running(
    command: Sequence[str | Path], log: Path, stop: signal.Signals, **options: Any
) -> Iterator[Server]:
    """A process that gets `stop` on leaving, or if this process is killed."""
    tied: list[str | Path]
    tied = [program("setpriv", "util-linux"), "--pdeathsig", stop.name.removeprefix("SIG")]
    with log.open("ab") as output:
        options |= {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        process: subprocess.Popen[Any]
        process = subprocess.Popen([*tied, *command], start_new_session=True, **options)
    try:
        yield Server(process, log)
    finally:
        process.send_signal(stop)
        with suppress(subprocess.TimeoutExpired):
            process.wait(STOP_PATIENCE)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def program(name: str, package: str) -> Path:
    if found := shutil.which(name):
        return Path(found)
    raise ClusterError(f"A cluster needs {name}. Install it with `apt-get install {package}`.")


def postgres_programs(folder: Path) -> Path:
    """Debian keeps them off the PATH, in a folder for each version. Data needs its own version."""
    made_by = folder / "data" / "PG_VERSION"
    version = made_by.read_text().strip() if made_by.exists() else ""
    if found := sorted(DEBIAN_POSTGRES.glob(f"{version or '*'}/bin/initdb")):
        return found[-1].parent
    return program("initdb", f"postgresql-{version}" if version else "postgresql").resolve().parent


@contextmanager
def postgres(folder: Path, port: int, password: str) -> Iterator[Server]:
    """Its user is `dagster` and its database `postgres`."""
    programs, log = postgres_programs(folder), folder.with_suffix(".log")
    with _postgres_account(folder) as (inside, account):
        if not (folder / "data").exists():
            # Built aside and renamed, so that an interruption leaves no half of a database.
            shutil.rmtree(folder / "new", ignore_errors=True)
            secret = folder / "password"
            secret.write_text(password)
            shutil.chown(secret, folder.stat().st_uid)
            create: list[str | Path] = [programs / "initdb", inside / "new", "--username=dagster"]
            create += ["--auth=scram-sha-256", f"--pwfile={inside / secret.name}"]
            create += ["--encoding=UTF8", "--no-locale", "--no-instructions"]
            with running(create, log, signal.SIGTERM, **account) as initdb:
                if initdb.process.wait():
                    raise ClusterError(f"Cannot create a database in {folder}. {log} says why.")
            secret.unlink()
            (folder / "new").rename(folder / "data")
        command: list[str | Path] = [programs / "postgres", "-D", inside / "data"]
        command += ["-h", LOOPBACK, "-p", str(port), "--unix_socket_directories="]
        with running(command, log, signal.SIGINT, **account) as server:
            server.wait_until(lambda: _postgres_is_ready(folder, server))
            yield server


@contextmanager
def redis(folder: Path, port: int, password: str) -> Iterator[Server]:
    """It saves nothing: the queue of runs is in PostgreSQL."""
    folder.mkdir(mode=0o700, exist_ok=True)
    settings, started = folder / "redis.conf", folder / "redis.pid"
    started.unlink(missing_ok=True)
    lines = [f"bind {LOOPBACK}", f"port {port}", f"requirepass {password}", 'save ""']
    settings.write_text("\n".join([*lines, f"pidfile {started.name}", ""]))
    command = [program("redis-server", "redis-server"), settings]
    with running(command, folder.with_suffix(".log"), signal.SIGTERM, cwd=folder) as server:
        # Redis writes that file once it listens.
        server.wait_until(started.exists)
        yield server


def _postgres_is_ready(folder: Path, server: Server) -> bool:
    with suppress(FileNotFoundError):
        words = (folder / "data" / "postmaster.pid").read_text().split()
        return words[:1] == [str(server.process.pid)] and words[-1] == "ready"
    return False


@contextmanager
def _postgres_account(folder: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    """The path by which PostgreSQL knows `folder`, and the options with which to start it."""
    folder.mkdir(mode=0o700, exist_ok=True)
    if os.geteuid() != 0:
        yield folder, {}
        return
    # It refuses to run as root, and its own account may have no way through the home's parents.
    # So it is handed this one folder, already open.
    try:
        user = pwd.getpwnam("postgres")
    except KeyError:
        raise ClusterError(
            "PostgreSQL does not run as root, and there is no account `postgres`. "
            "Run `apt-get install postgresql`, or start the cluster as another user."
        ) from None
    os.chown(folder, user.pw_uid, user.pw_gid)
    opened = os.open(folder, os.O_RDONLY)
    try:
        account = {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        yield Path(f"/proc/self/fd/{opened}"), account | {"pass_fds": [opened], "cwd": "/"}
    finally:
        os.close(opened)

"""A PostgreSQL server of a test's own, to kill, freeze and restart, and a pooler before it."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

from tests.support.processes import wait_until
from tests.support.servers import free_port, lacking


def _program(name):
    debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *debian, "/usr/sbin"]))
    return path or lacking(f"needs the program {name} (apt install postgresql pgbouncer)")


class OwnPostgres:
    """Keeps its files in a folder of its own, since it refuses to run as root."""

    def __init__(self, certificates=None, standby_of=None, *, find=_program, **settings):
        self._find = find
        self._primary = standby_of
        self.port, self.process, self._certificates = free_port(), None, certificates
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self._user = {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}
        self._settings = {"port": self.port, "listen_addresses": "127.0.0.1", **settings}
        self._settings["unix_socket_directories"] = ""
        self._settings["dynamic_shared_memory_type"] = "mmap"  # goes with the folder after a kill

    def __enter__(self):
        if self._primary:
            make = [self._find("pg_basebackup"), "-R", "--checkpoint=fast", "-d", self._primary.url]
        else:
            make = [self._find("initdb"), "--auth=trust", "--username=postgres", "--no-locale"]
        self.folder = Path(tempfile.mkdtemp(prefix="atp-postgres-"))
        try:
            self._hand_over(self.folder)
            assert self._spawn(*make, "--no-sync").wait() == 0, self._output()
            if self._certificates:
                for setting, name in (("cert", "server.pem"), ("key", "server.key")):
                    file = Path(shutil.copy(self._certificates / name, self.folder))
                    self._settings |= {"ssl": "on", f"ssl_{setting}_file": self._hand_over(file)}
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.process:
            self.stop(signal.SIGQUIT)  # at once, but it frees its shared memory
        shutil.rmtree(self.folder)

    def _hand_over(self, path):
        if self._user:
            shutil.chown(path, **self._user)
        return path

    def _output(self):
        return (self.folder / "output.log").read_text()[-2000:]

    def _spawn(self, program, *options):
        with (self.folder / "output.log").open("ab") as log:
            command = [program, "-D", self.folder / "data", *options]
            return subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log, **self._user)

    def start(self):
        def is_up():
            if self.process is None or self.process.poll() is not None:
                # Just after a kill, it refuses to start until the last backend has gone.
                assert not self.process or "still in use" in self._output(), self._output()
                options = (f"--{name}={value}" for name, value in self._settings.items())
                self.process = self._spawn(self._find("postgres"), *options)
            with suppress(psycopg.OperationalError):
                return self.run("SELECT 1")

        self.process = None
        wait_until(is_up, 120, "PostgreSQL's start")

    def run(self, *statements):
        with psycopg.connect(self.url, autocommit=True) as connection:
            return [connection.execute(each) for each in statements]

    def stop(self, how=signal.SIGINT):
        """By default a clean shutdown, which ends every session."""
        self.process.send_signal(how)
        self.process.wait(120)

    def _signal_all(self, number):
        """Each backend has a process group of its own."""
        pid = self.process.pid
        os.kill(pid, signal.SIGSTOP)  # so that it starts no more
        children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, check=False)
        for each in (*map(int, children.stdout.split()), pid):
            with suppress(ProcessLookupError):
                os.kill(each, number)

    def kill(self):
        self._signal_all(signal.SIGKILL)
        self.process.wait()

    @contextmanager
    def frozen(self):
        self._signal_all(signal.SIGSTOP)
        try:
            yield
        finally:
            self._signal_all(signal.SIGCONT)


@contextmanager
def pgbouncer(server, mode, pool_size=1):
    """Gives the URL of a PgBouncer before an ``OwnPostgres``."""
    port, as_user = free_port(), ["-u", "postgres"] if os.geteuid() == 0 else []
    url = f"postgresql://postgres@127.0.0.1:{port}/postgres"
    config = server.folder / f"pgbouncer-{port}.ini"
    config.write_text(
        f"[databases]\npostgres = host=127.0.0.1 port={server.port} user=postgres\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        f"auth_type = any\npool_mode = {mode}\ndefault_pool_size = {pool_size}\n"
    )

    def is_up():
        assert process.poll() is None, "PgBouncer did not start"
        with suppress(psycopg.OperationalError), psycopg.connect(url):
            return True

    with subprocess.Popen([_program("pgbouncer"), "-q", *as_user, config]) as process:
        try:
            wait_until(is_up, 30, "PgBouncer's start")
            yield url
        finally:
            process.kill()

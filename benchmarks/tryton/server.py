"""A Tryton server on a free port, and its databases."""

import os
import socket
import subprocess
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.support import servers
from tests.support.processes import wait_until

ENVIRONMENT = Path(os.environ.get("TEST_TRYTON_ENV", servers.ROOT / ".tryton"))


def connect(**where):
    return psycopg.connect(servers.url_of("postgres"), autocommit=True, **where)


def sql(statement, *values):
    with connect() as connection:
        cursor = connection.execute(statement, values or None)
        return cursor.fetchall() if cursor.description else None


def drop(database):
    sql(f'DROP DATABASE IF EXISTS "{database}" WITH (FORCE)')


@contextmanager
def clone_of(template):
    name = f"atp_test_{uuid.uuid4().hex[:12]}"
    sql(f'CREATE DATABASE "{name}" TEMPLATE "{template}"')
    try:
        yield name
    finally:
        drop(name)


def tryton_settings(folder):
    uri = urlsplit(servers.url_of("postgres"))._replace(path="/").geturl()
    return os.environ | {
        "TRYTOND_DATABASE__URI": uri,
        "TRYTOND_DATABASE__PATH": str(folder),
        "PYTHONPATH": "",
        "TZ": "UTC",
    }


class Server:
    def __init__(self, folder, database):
        self.database = database
        self.port, self.log_file = servers.free_port(), folder / "tryton.log"
        self.url = f"http://127.0.0.1:{self.port}"
        self._settings = tryton_settings(folder) | {"TRYTOND_WEB__LISTEN": f"127.0.0.1:{self.port}"}

    def start(self):
        with self.log_file.open("ab") as log:
            command = [ENVIRONMENT / "bin" / "trytond", "-d", self.database]
            self.process = subprocess.Popen(command, env=self._settings, stdout=log, stderr=log)
        try:
            wait_until(self._listens, 300, "Tryton's start")
        except BaseException:
            self.kill()
            raise

    def _listens(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"Tryton stopped: {self.log_file.read_text()[-2000:]}")
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

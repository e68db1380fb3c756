"""Brokers of a test's own, to kill and restart, and a relay whose connections can be cut."""

import os
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

import pika
import redis

from tests.support.processes import wait_until
from tests.support.servers import free_port, lacking


def _program(name, *folders):
    path = shutil.which(name, path=os.pathsep.join([*folders, os.environ["PATH"]]))
    return path or lacking(f"needs the program {name} (apt install redis-server rabbitmq-server)")


class _Instance:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True)
        self.port, self.tls_port = free_port(), free_port()
        self.process = None

    def _spawn(self, command, env=None):
        with (self.folder / "output.log").open("ab") as log:
            return subprocess.Popen(
                command, cwd=self.folder, env=env, stdout=log, stderr=log, start_new_session=True
            )

    def start(self):
        self.process = self._launch()

        def is_up():
            assert self.process.poll() is None, (self.folder / "output.log").read_text()[-2000:]
            with suppress(redis.RedisError, pika.exceptions.AMQPError, OSError):
                return self._answers()

        wait_until(is_up, 120, "the broker's start")

    def kill(self):
        if self.process:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.kill()


class OwnRedis(_Instance):
    scheme = "redis"

    def __init__(self, folder, certificates=None, *, options=(), program=None):
        super().__init__(folder)
        self._program = program or _program("redis-server")
        self.url = f"redis://127.0.0.1:{self.port}"
        self._options = ["--appendonly", "yes", "--appendfsync", "always", "--save", "", *options]
        if certificates:
            self._options += ["--tls-port", str(self.tls_port), "--tls-auth-clients", "no"]
            self._options += ["--tls-cert-file", certificates / "server.pem"]
            self._options += ["--tls-key-file", certificates / "server.key"]

    def _launch(self):
        address = ["--bind", "127.0.0.1", "--port", str(self.port)]
        return self._spawn([self._program, *address, *self._options])

    def _answers(self):
        with redis.Redis.from_url(self.url) as client:
            return client.ping()


class OwnRabbit(_Instance):
    scheme = "amqp"

    def __init__(self, folder, certificates=None):
        super().__init__(folder)
        self.url = f"amqp://127.0.0.1:{self.port}"
        self._ports = {"ERL_EPMD_PORT": str(free_port()), "RABBITMQ_DIST_PORT": str(free_port())}
        self._epmd = None
        config = f"listeners.tcp.1 = 127.0.0.1:{self.port}\n"
        if certificates:
            config += (
                f"listeners.ssl.1 = 127.0.0.1:{self.tls_port}\n"
                f"ssl_options.certfile = {certificates / 'server.pem'}\n"
                f"ssl_options.keyfile = {certificates / 'server.key'}\n"
            )
        (self.folder / "rabbitmq.conf").write_text(config)
        (self.folder / "env.conf").write_text("")
        (self.folder / "plugins").write_text("[].")

    def _launch(self):
        env = {
            "PATH": os.environ["PATH"],
            "LANG": "C.UTF-8",
            "HOME": str(self.folder),
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_FLAGS": "-kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none",
            "RABBITMQ_NODENAME": f"test{self.port}@localhost",
            "RABBITMQ_CONF_ENV_FILE": str(self.folder / "env.conf"),
            "RABBITMQ_CONFIG_FILE": str(self.folder / "rabbitmq.conf"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(self.folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(self.folder / "data"),
            "RABBITMQ_LOG_BASE": str(self.folder / "log"),
            **self._ports,
        }
        # Debian's script on the PATH would switch to the system's user and folders.
        server = _program("rabbitmq-server", "/usr/lib/rabbitmq/bin")
        # Erlang would else start a port mapper as a daemon that outlives the test.
        self._epmd = self._epmd or self._spawn([_program("epmd")], env)
        return self._spawn([server], env)

    def _answers(self):
        pika.BlockingConnection(pika.URLParameters(self.url)).close()
        return True

    def __exit__(self, *_):
        self.kill()
        if self._epmd:
            self._epmd.kill()
            self._epmd.wait()


OWN = {"rabbitmq": OwnRabbit, "redis": OwnRedis}


class Relay:
    """Passes loopback connections on to a port of a test's own."""

    def __init__(self, target_port):
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._sockets = []
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                try:
                    server = socket.create_connection(self._target)
                except OSError:
                    client.close()
                    continue
                self._sockets += [client, server]
                for ends in ((client, server), (server, client)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    @staticmethod
    def _pump(source, sink):
        with source:
            with suppress(OSError):
                while data := source.recv(1 << 18):
                    sink.sendall(data)
            with suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)

    def cut(self):
        sockets, self._sockets = self._sockets, []
        for each in sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()


def make_certificates(folder):
    """A self-signed certificate for the name localhost."""
    folder.mkdir()
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -keyout server.key -out server.pem"
    names = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    command = [_program("openssl"), *request.split(), *names]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder

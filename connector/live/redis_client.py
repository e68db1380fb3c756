"""The Redis connection that the bus and the store both use."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from connector.errors import FullError, UnavailableError, UsageError, redact
from connector.settings import Endpoint

_TIMEOUT_SECONDS = 10
_FULL = "used memory > 'maxmemory'"  # also inside the error of a script or a transaction
_EVEN_IF_FULL = "#!lua flags=allow-oom\n"
_DURABLE = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
_LAX_DURING_REWRITE = "no-appendfsync-on-rewrite"
_UNFIT_MODES = {
    b"cluster": "it runs with cluster-enabled yes, and Redis Cluster is not supported, since one "
    "commit spans many keys; use a server with cluster-enabled no",
    b"sentinel": "it is a Sentinel, which holds no data; name the server itself",
}


def connect(what: str, endpoint: Endpoint) -> Any:
    """Raises ``UnavailableError``, also for a kind of server that cannot do the job."""
    client = _client_for(endpoint)
    with ExitStack() as on_failure, failures_of(what, endpoint):
        on_failure.callback(client.close)
        if why := _UNFIT_MODES.get(_mode_of(client)):
            raise UnavailableError(what, endpoint.url, why)
        on_failure.pop_all()
    return client


def _mode_of(client: Any) -> bytes:
    """Every account may say HELLO, while few may ask for INFO. Some proxies know neither."""
    try:
        words = client.execute_command("HELLO", 2)
    except redis.ResponseError as error:
        if "cluster mode" in str(error):  # from selecting the URL's database
            return b"cluster"
        return b""
    return bytes(dict(zip(words[::2], words[1::2], strict=True)).get(b"mode", b""))


def _client_for(endpoint: Endpoint) -> Any:
    """A client that never repeats a command: after a failure, callers start from stored facts."""
    options: dict[str, Any] = {}
    if endpoint.url.startswith("rediss"):
        files = {
            "ssl_ca_certs": endpoint.ca_file,
            "ssl_certfile": endpoint.cert_file,
            "ssl_keyfile": endpoint.key_file,
        }
        options = {name: str(file) for name, file in files.items() if file}
        options |= {"ssl_cert_reqs": "required", "ssl_check_hostname": True}
    try:
        return redis.Redis.from_url(
            endpoint.url,
            protocol=2,
            socket_timeout=_TIMEOUT_SECONDS,
            socket_connect_timeout=_TIMEOUT_SECONDS / 2,
            retry=Retry(NoBackoff(), 0),
            **options,
        )
    except ValueError as error:
        raise UsageError(redact(f"{endpoint.url} is not a Redis URL: {error}")) from None


@contextmanager
def failures_of(what: str, endpoint: Endpoint) -> Iterator[None]:
    try:
        yield
    except (redis.RedisError, OSError) as error:
        is_full = isinstance(error, redis.ResponseError) and _FULL in str(error)
        raise (FullError if is_full else UnavailableError)(what, endpoint.url, error) from None


def eval_even_if_full(client: Any, script: str, *arguments: object) -> Any:
    """Before version 7 a script takes no flags, and then it runs as any other."""
    try:
        return client.eval(_EVEN_IF_FULL + script, *arguments)
    except redis.ResponseError as error:
        if "Error compiling script" not in str(error):
            raise
    return client.eval(script, *arguments)


def durability_warnings(client: Any, role: str) -> list[str]:
    """What would let this server forget a write that it has acknowledged."""
    needed = ", ".join(f"{key} {value}" for key, value in _DURABLE.items())
    try:
        actual = {key: client.config_get(key).get(key) for key in _DURABLE}
        is_lax = client.config_get(_LAX_DURING_REWRITE).get(_LAX_DURING_REWRITE) == "yes"
    except redis.ResponseError:
        return [f"the Redis {role} does not show its persistence settings; it needs {needed}"]
    wrong = ", ".join(f"{key} {value}" for key, value in actual.items() if value != _DURABLE[key])
    if is_lax and not wrong:
        wrong, needed = f"{_LAX_DURING_REWRITE} yes", "it to no"
    if not wrong:
        return []
    return [f"the Redis {role} lacks persistence and can lose data: it has {wrong}; set {needed}"]

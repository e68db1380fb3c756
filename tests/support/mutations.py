"""Damaging a JSON object at random: in its values, its shape or its bytes."""

import copy
import json

_LONG = 400_000
ODD = [
    *"""null true false 0 -1 1 0.5 -0.0 3660 99999 1e9 1e15 1e18 1e308 -1e308 1e399 1e-9
    1e-320 1e999999999 1e-999999999 0e999999999 1e99999999999999999999 NaN
    999999999999999 9223372036854775808 -9223372036854775809 [] {} [[]] [null] [{}]""".split(),  # noqa: SIM905
    *map(json.dumps, ("", " ", "\0", "\ud800", "NaN", "sNaN", "-Infinity", "1e9999", "-1")),
    *map(json.dumps, ("1e999999999", "1e-999999999", "0001-01-01", "9999-12-31", "1971-01-01")),
    *map(json.dumps, ("8999-12-31T23:59:59-23:59", "1971-01-01T00:00:00+23:59", "2027-02-30")),
    *map(json.dumps, ("9" * _LONG, "A" * _LONG, "\u00e9" * 256)),
    "9" * 4000,
    "9" * _LONG,
    "9" * _LONG + ".0",
    "1." + "0" * _LONG,
    "[" * 25 + "]" * 25,
    "[" * _LONG + "]" * _LONG,
    json.dumps([1] * (_LONG // 4)),
    json.dumps([{}] * (_LONG // 2)),
    json.dumps({str(key): {} for key in range(_LONG // 10)}),
]
_HERE = "@here@"


def mutated(fields, random, keys=()):
    """A body, and what was done to it. ``keys`` may be added at the top."""
    if random.random() < 0.08:
        body = json.dumps(fields).encode()
        at, put = random.randrange(len(body)), random.randbytes(random.randrange(3))
        return body[:at] + put + body[at + random.choice((0, 1, 9, len(body))) :], f"{put} at {at}"
    parent = fields = copy.deepcopy(fields)
    path = [random.choice([*fields, *keys[: len(fields)]])]
    child = fields.get(path[-1])
    while isinstance(child, dict | list) and child and random.random() < 0.9:
        parent = child
        path.append(random.choice(list(child) if isinstance(child, dict) else range(len(child))))
        child = parent[path[-1]]
    text, roll = random.choice(ODD), random.random()
    if roll < 0.05 and child is not None:
        del parent[path[-1]]
        return json.dumps(fields).encode(), f"{path} removed"
    if roll < 0.3 and isinstance(child, list):
        text = json.dumps(child * (_LONG // len(json.dumps(child))))
    parent[path[-1]] = _HERE
    return json.dumps(fields).replace(f'"{_HERE}"', text).encode(), f"{path} = {text[:30]}"

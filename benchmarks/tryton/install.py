"""Installs Tryton and sets up the databases that others clone: python -m benchmarks.tryton.install

Each step is kept, under a name that changes with what went into it.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.tryton import company
from benchmarks.tryton.server import ENVIRONMENT, Server, connect, drop, sql, tryton_settings
from tests.support.servers import ROOT

_SOURCE = ROOT / "deploy" / "tryton"
_PREFIX = "atp_tryton_"
_PIP = [ENVIRONMENT / "bin" / "pip", "--quiet", "--disable-pip-version-check", "install"]
_BUILT_BY = """
SELECT datname FROM pg_database
WHERE starts_with(datname, %s) AND shobj_description(oid, 'pg_database') = %s
"""


class Templates(NamedTuple):
    plain: str  # Tryton with no company, and without the module
    company: str
    extended: str  # the company, after it has activated the optional modules


def _digest(*files):
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def _module_digest():
    kinds = (".py", ".xml", ".cfg")
    files = [each for each in (_SOURCE / "trytond_atp").rglob("*") if each.suffix in kinds]
    return _digest(_SOURCE / "pyproject.toml", *sorted(files), Path(company.__file__))


def template_names():
    installed = sorted(ENVIRONMENT.glob("lib/*/site-packages/trytond*.dist-info/METADATA"))
    tryton = _digest(*(each for each in installed if "trytond_atp" not in each.parent.name))
    own = (f"{_PREFIX}{kind}_{tryton}_{_module_digest()}" for kind in ("company", "extended"))
    return Templates(f"{_PREFIX}plain_{tryton}", *own)


def existing_templates():
    found = sql("SELECT datname FROM pg_database WHERE starts_with(datname, %s)", _PREFIX)
    return {name for (name,) in found}


def _say(text):
    print(text, file=sys.stderr, flush=True)


def _install():
    requirements = _SOURCE / "requirements.txt"
    if not (done := ENVIRONMENT / f"tryton-{_digest(requirements)}").exists():
        _say(f"Installing Tryton into {ENVIRONMENT}")
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([*_PIP, "-r", requirements], check=True)
        done.touch()
    stamp = ENVIRONMENT / "module"
    if not stamp.exists() or stamp.read_text() != _module_digest():
        with tempfile.TemporaryDirectory() as folder:  # a build leaves files behind
            source = shutil.copytree(_SOURCE, Path(folder) / "module")
            subprocess.run([*_PIP, "--no-deps", "--force-reinstall", source], check=True)
        stamp.write_text(_module_digest())


@contextmanager
def _building(name, template):
    """Only a finished database gets its name. What this clone built before of its kind goes."""
    draft, kind = f"{name}_draft", _PREFIX + name.removeprefix(_PREFIX).partition("_")[0]
    owner = hashlib.sha256(bytes(ENVIRONMENT)).hexdigest()
    for (old,) in [*sql(_BUILT_BY, kind, owner), (draft,)]:
        drop(old)
    sql(f'CREATE DATABASE "{draft}" TEMPLATE "{template}" ENCODING \'UTF8\'')
    try:
        with tempfile.TemporaryDirectory() as folder:
            yield draft, Path(folder)
        sql(f"COMMENT ON DATABASE \"{draft}\" IS '{owner}'")
        sql(f'ALTER DATABASE "{draft}" RENAME TO "{name}"')
    finally:
        drop(draft)


def _activate(database, folder, *modules):
    (folder / "password").write_text(company.PASSWORD)
    command = [ENVIRONMENT / "bin" / "trytond-admin", "-d", database, "-u", *modules]
    command += ["--activate-dependencies", "--email", "admin@example.org"]  # or it asks for one
    settings = tryton_settings(folder) | {"TRYTONPASSFILE": str(folder / "password")}
    subprocess.run(command, env=settings, stdin=subprocess.DEVNULL, check=True)


def prepare(*, extended=False):
    with connect() as lock:  # other processes, and other clones, may want the same databases
        lock.execute("SELECT pg_advisory_lock(hashtext(%s))", [_PREFIX])
        if "TEST_TRYTON_ENV" not in os.environ:
            _install()
        names = template_names()
        if names.plain not in existing_templates():
            _say("Setting up a Tryton database, which takes a minute or two")
            with _building(names.plain, "template0") as (database, folder):
                _activate(database, folder, "sale", "purchase", "sale_amendment")
        if names.company not in existing_templates():
            _say("Activating the module, and setting up a company")
            with _building(names.company, names.plain) as (database, folder):
                _activate(database, folder, "atp")
                with Server(folder, database) as server:
                    company.found(server.url, database, has_module=True)
        if extended and names.extended not in existing_templates():
            _say("Activating the optional modules")
            with _building(names.extended, names.company) as (database, folder):
                _activate(database, folder, "stock_lot_sled", "sale_blanket_agreement")
    return names


if __name__ == "__main__":
    prepare(extended=True)

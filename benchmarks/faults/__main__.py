"""The fault run: python -m benchmarks.faults BROKER STORE. It starts servers of its own."""

import argparse
import json
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.faults.run import run
from tests.support.servers import STORES

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("broker", choices=["rabbitmq", "redis"])
parser.add_argument("store", choices=STORES)
parser.add_argument("--orders", type=int, default=100_000)
parser.add_argument("--faults", type=int, default=28, help="how many, of each kind in turn")
parser.add_argument("--only", nargs="+", metavar="KIND", help="such as kill_store")
parser.add_argument("--seed", type=int, default=1)

options, folder = vars(parser.parse_args()), Path(tempfile.mkdtemp(prefix="atp-faults-"))
say = partial(print, file=sys.stderr)
say(f"The logs are in {folder}, which stays unless the run passes")
audit = run(folder, **options, progress=say)
print(json.dumps(vars(audit), indent=2))
if audit.violations:
    sys.exit(f"Violations: {audit.violations}")
shutil.rmtree(folder)

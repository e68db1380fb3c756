"""The fault run: python -m benchmarks.faults BROKER STORE. It starts servers of its own."""

import argparse
import json
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.faults.run import run

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("broker", choices=["rabbitmq", "redis"])
parser.add_argument("store", choices=["sqlite", "redis"])
parser.add_argument("--orders", type=int, default=100_000)
parser.add_argument("--restarts", type=int, default=20)
parser.add_argument("--seed", type=int, default=1)

with tempfile.TemporaryDirectory() as folder:
    options = vars(parser.parse_args())
    audit = run(Path(folder), **options, progress=partial(print, file=sys.stderr))
print(json.dumps(vars(audit), indent=2))
sys.exit(f"Violations: {audit.violations}" if audit.violations else 0)

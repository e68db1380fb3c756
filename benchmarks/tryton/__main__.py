"""Against a real Tryton: python -m benchmarks.tryton load, or timing."""

import argparse
import json
import os
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.tryton import install, load, timing
from benchmarks.tryton.site import Site
from tests.support import servers

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("what", choices=["load", "timing"])
parser.add_argument("--broker", choices=["rabbitmq", "redis"], default="rabbitmq")
_FOR_LOAD = {"actions": 1000, "users": 4, "kills": 9, "seed": 1, "backlog": 0}
_FOR_TIMING = {"sales": 20, "lines": 2}
for name, default in (_FOR_LOAD | _FOR_TIMING).items():
    parser.add_argument(f"--{name}", type=int, default=default)
parser.add_argument(
    "--queued",
    action="store_true",
    help="for timing: confirming leaves the processing to Tryton's queue, as with trytond-worker",
)

options, templates = vars(parser.parse_args()), install.prepare()
folder, say = Path(tempfile.mkdtemp(prefix="atp-tryton-")), partial(print, file=sys.stderr)
say(f"The logs are in {folder}, which stays unless the run passes")
if options["what"] == "timing":
    os.environ["TRYTOND_QUEUE__WORKER"] = str(options["queued"])
with Site(folder, templates.company, servers.url_of(options["broker"])) as site:
    if options["what"] == "load":
        result = load.run(site, **{key: options[key] for key in _FOR_LOAD}, say=say)
    else:
        chosen = {key: options[key] for key in (*_FOR_TIMING, "queued")}
        result = timing.run(site, folder, templates.plain, **chosen)
print(json.dumps(result, indent=2))
if result.get("violations"):
    sys.exit("There were violations")
shutil.rmtree(folder)

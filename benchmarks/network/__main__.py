"""Revenue on published network problems: python -m benchmarks.network [FILE...].

It prints a line of JSON for each. With no file, it takes all of ../shared/data/network.
"""

import json
import sys
from pathlib import Path
from zlib import crc32

from benchmarks.network.flights import read_instance
from benchmarks.network.revenue import measure

_SHARED = Path(__file__).parents[3] / "shared" / "data" / "network"

paths = [*map(Path, sys.argv[1:])] or sorted(_SHARED.glob("rm_*.txt"))
if not paths:
    sys.exit(f"name the instances' files; there are none in {_SHARED}")
for path in paths:
    try:
        instance = read_instance(path)
    except (OSError, ValueError) as error:
        sys.exit(f"{path}: cannot be read as an instance: {error}")
    found = measure(instance, seed=crc32(path.stem.encode()))
    print(json.dumps({"instance": path.stem, **found}), flush=True)

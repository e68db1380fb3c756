"""What the console costs: python -m benchmarks.console pages|starts|decisions [STORE] [SHARE]"""

import sys

from benchmarks.console import decisions, pages, starts
from connector.logs import configure_logging

_RUNS = {"pages": pages.main, "starts": starts.main, "decisions": decisions.main}

if __name__ == "__main__":
    name, store, share = [*sys.argv[1:4], *("", "sqlite", "1")[len(sys.argv) - 1 :]]
    if name not in _RUNS:
        sys.exit(__doc__)
    configure_logging("error")
    _RUNS[name](store, float(share))

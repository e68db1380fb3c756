"""Each page on a large store, against one of a hundredth of its size."""

import random
import resource
import tempfile
import time
import tomllib
from contextlib import ExitStack, closing
from statistics import quantiles

from benchmarks.console import filling
from benchmarks.speed.bench import report
from benchmarks.speed.workload import PLANT
from connector.console.read_model import queries
from connector.live.store import open_store
from connector.settings import Settings
from tests.support import servers
from tests.support.console import Console

RESOURCES = 10_000
_VIEWS = 40
_PAGES = {
    "Today": lambda _: ("", {}),
    "Resources": lambda _: ("resources", {}),
    "A resource": lambda n: ("resource", {"name": f"ITEM-{n:05}"}),
    "Search by number": lambda n: ("orders", {"q": f"SO-{n:05}-99"}),
    "Search by customer": lambda n: ("orders", {"q": f"K-{n // 10:04}-3"}),
    "An order": lambda n: ("order", {"resource": f"ITEM-{n:05}", "name": f"SO-{n:05}-99"}),
    "What if": lambda n: ("what-if", {"resource": f"ITEM-{n:05}", "quantity": 9, "class": "spot"}),
}


def settings_for(stack, store):
    prefix = servers.unique_prefix()
    stack.callback(servers.clean_up, prefix)
    url = servers.store_url(store, stack.enter_context(tempfile.TemporaryDirectory()))
    tables = {"calendar": {"clock": "events"}, "store": {"url": url}, "bus": {"prefix": prefix}}
    return Settings.model_validate(tomllib.loads(PLANT) | tables)


def _console(stack, settings, originals, resources):
    with closing(open_store(settings)) as store:
        filling.fill(store, originals, resources)
    console, started = stack.enter_context(closing(Console(settings))), time.process_time()
    read_model = console.catch_up().read_model
    orders, seconds = queries.tally(read_model, 0).orders, time.process_time() - started
    assert orders == resources * filling.ORDERS_EACH
    assert queries.at_risk(read_model, 1).rows
    [(size,)] = read_model.rows(
        "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(
        f"First reading of {resources:,} resources and {orders:,} orders: {seconds:.1f} s of CPU, "
        f"a file of {size / 1e6:.0f} MB, {peak:.0f} MB of memory",
        flush=True,
    )
    return console


def main(store, share):
    """The copies' charts are alike and so are drawn once, which leaves the store's part to show."""
    sizes, chance = [int(RESOURCES * share) // 100, int(RESOURCES * share)], random.Random(1)
    with ExitStack() as stack:
        settings = [settings_for(stack, store) for _ in sizes]
        originals = filling.originals(settings[0])
        consoles = [
            _console(stack, each, originals, size)
            for each, size in zip(settings, sizes, strict=True)
        ]
        for title, request in _PAGES.items():
            times = [[], []]
            for _ in range(_VIEWS):
                for console, size, own in zip(consoles, sizes, times, strict=True):
                    path, fields = request(chance.randrange(size))
                    started = time.perf_counter()
                    console.page(path, **fields)
                    own.append(1000 * (time.perf_counter() - started))
            small, large = (quantiles(each)[0] for each in times)  # other work only ever adds time
            report(f"{title}, {store}", large, small, "ms", most=3)

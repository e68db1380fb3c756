"""How soon Today is whole: at the first start, after a stop, and after a kill."""

import time
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks.console import filling
from benchmarks.console.pages import RESOURCES, settings_for
from benchmarks.speed.bench import report
from connector.console.read_model import queries
from connector.console.read_model.cache import place_for
from connector.live.store import open_store
from tests.support.console import Console


def _until_whole(settings, resources):
    """Seconds of CPU until Today has every order and no warning. The imports are not counted."""
    started, on_the_clock = time.process_time(), time.perf_counter()
    with closing(Console(settings, keeps_cache=True)) as console:
        follower = console.follower
        while not follower.catch_up() and (follower.unread or follower.behind):
            pass
        page = console.page()
        seconds, waited = time.process_time() - started, time.perf_counter() - on_the_clock
        assert "promises are at risk" in page
        assert "cautions" not in page
        assert queries.tally(console.read_model, 0).orders == resources * filling.ORDERS_EACH
    print(f"  {seconds:.1f} s of CPU, {waited:.1f} s on the clock", flush=True)
    return seconds


def main(store, share):
    resources = int(RESOURCES * share)
    with ExitStack() as stack:
        settings = settings_for(stack, store)
        cache = place_for(settings)
        lock = Path(f"{cache}.lock")
        for file in (cache, lock):
            stack.callback(file.unlink, missing_ok=True)
        with closing(open_store(settings)) as opened:
            filling.fill(opened, filling.originals(settings), resources)
        first = _until_whole(settings, resources)
        print(f"{resources * filling.ORDERS_EACH:,} orders; {cache.stat().st_size / 1e6:.0f} MB")
        report("After a stop", _until_whole(settings, resources), first, "s of CPU", most=0.1)
        lock.unlink()  # a kill leaves no checksum
        report("After a kill", _until_whole(settings, resources), first, "s of CPU", most=0.1)

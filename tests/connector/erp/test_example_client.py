"""examples/client.py, as its own process, against a running sidecar."""

import os
import subprocess
import sys

from tests.support import servers
from tests.support.processes import Sidecar, in_days


def test_the_example_client_keeps_a_correct_ledger(tmp_path, prefix):
    url, today, later = servers.url_of("redis"), in_days(0), in_days(3)

    def run(*commands):
        for command in (*commands, "relay"):
            printed = subprocess.check_output(
                [sys.executable, servers.ROOT / "examples" / "client.py", *command.split()],
                cwd=tmp_path,
                env=os.environ | {"ATP_BUS__URL": url, "ATP_BUS__PREFIX": prefix},
                text=True,
            )
        return dict(line.split(" ", 1) for line in printed.splitlines())

    with Sidecar(tmp_path, url, prefix) as sidecar:
        sidecar.configure('[resources.P]\nrepromise = "auto"').start("serve")
        orders = run(f"receive P 10 {today}", "sell A P 6 100", "sell B P 3 90", "sell X Q 1 9")
        assert orders["A"] == f"open All 6 confirmed for {today}."
        assert "refused: resource" in orders["X"]

        sidecar.erp.redis.xgroup_setid(f"{prefix}.answers", "erp", 0)  # every answer comes again
        # The snapshot is taken before either answer is booked, and counts neither twice.
        orders = run("ship A", "cancel B", f"receive P 5 {later}", "sell C P 20 100")
        assert (orders["A"], orders["B"]) == ("shipped", "cancelled")
        assert f"9 of 20 confirmed (4 on {today}, 5 on {later})" in orders["C"]

        orders = run(f"receive P -2 {today}", "sell D P 1 100")
        assert f"2 on {today}, 5 on {later}" in orders["C"]
        assert "Nothing is confirmed" in orders["D"]

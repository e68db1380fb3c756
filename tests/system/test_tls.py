from contextlib import closing

import pytest

from connector.errors import UnavailableError
from connector.live.bus import Outgoing, open_bus
from connector.settings import BusSettings
from tests.support.instances import OWN, make_certificates
from tests.support.processes import wait_until


@pytest.mark.parametrize("broker", OWN)
def test_only_a_trusted_certificate_for_the_right_name_is_accepted(tmp_path, broker):
    certificates = make_certificates(tmp_path / "certificates")
    trusted = {"ca_file": certificates / "server.pem"}
    with OWN[broker](tmp_path / "broker", certificates) as server:

        def connect(host, **files):
            return open_bus(
                BusSettings(url=f"{server.scheme}s://{host}:{server.tls_port}", **files)
            )

        with closing(connect("localhost", **trusted)) as bus:
            bus.listen(["atp.events"], batch=10)
            assert (bus.receive(0.05), bus.warnings()) == ([], [])
            bus.publish([Outgoing("atp.events", "any", b"x" * 100_000)])
            assert len(wait_until(lambda: bus.receive(0.05))[0].body) == 100_000
        with pytest.raises(UnavailableError, match=r"self.signed"):
            connect("localhost")
        with pytest.raises(UnavailableError, match="mismatch"):
            connect("127.0.0.1", **trusted)

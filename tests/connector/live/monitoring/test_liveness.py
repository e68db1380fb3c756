from types import SimpleNamespace

from connector.errors import UnavailableError
from connector.live.monitoring import endpoints
from connector.settings.sections import MonitoringSettings


def test_a_service_that_waits_for_a_server_is_alive_and_one_that_is_stuck_is_not(monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(endpoints, "time", clock)
    monitor = endpoints.Monitor(MonitoringSettings())

    def after(seconds):
        clock.now += seconds
        return [monitor.respond(path)[0] for path in ("/livez", "/healthz", "/readyz")]

    monitor.progress()
    assert after(1) == [200, 200, 200]
    assert after(30) == [503, 503, 503]
    for _ in range(10):
        monitor.failure(UnavailableError("Redis", "redis://cache", "timed out"))
        assert after(45) == [200, 503, 503]
    assert after(60)[0] == 503
    monitor.progress()
    assert after(0) == [200, 200, 200]

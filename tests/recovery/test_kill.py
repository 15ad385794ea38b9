import pytest

from tests.recovery.processes import GatewayProcess, orders_and_fills, quickfix_trader


@pytest.mark.parametrize("sync", [True, False])
def test_a_client_gets_every_report_once_though_the_gateway_is_killed_under_load(tmp_path, sync):
    with (
        GatewayProcess(tmp_path / "gateway", sync=sync) as gateway,
        quickfix_trader(tmp_path, gateway.port) as trader,
    ):
        for _ in range(3 if sync else 2):
            gateway.start()
            trader.wait_for_reports()
            gateway.kill()
        gateway.start()
        sent = trader.finish()
        assert orders_and_fills(gateway.journal) == (sent, sent)

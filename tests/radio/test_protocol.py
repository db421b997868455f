import pytest

from apdeploy.radio import protocol
from apdeploy.support.errors import InputError


def test_protection_ratios():
    assert protocol.protection_ratio_db("bpsk", 1e-4, 1, 22) == pytest.approx(-5.03, abs=0.005)
    assert protocol.protection_ratio_db("bfsk", 1e-6, 1, 3) == pytest.approx(8.77, abs=0.005)
    hopping_db = protocol.hopping_gain_db(100)
    assert protocol.protection_ratio_db("bfsk", 1e-6, 1, 3, hopping_db) == pytest.approx(-11.23, abs=0.005)


def test_the_outage_limit_follows_from_latency_and_loss():
    delays_ms = [protocol.mac_delay_ms(retries) for retries in range(5)]
    assert delays_ms == pytest.approx([0.08, 0.78, 2.12, 4.74, 9.92])
    assert protocol.allowed_retries(50) == 2
    assert protocol.outage_limit(50, 1e-3) == pytest.approx(0.03214, abs=5e-6)


@pytest.mark.parametrize(
    ("latency_ms", "loss", "advice"), [(30, 1e-3, "40.32 ms"), (41, 1e-3, "43.12 ms"), (50, 0.5, "0.148")]
)
def test_limits_that_no_link_can_meet_say_what_would_do(latency_ms, loss, advice):
    with pytest.raises(InputError, match=advice):
        protocol.outage_limit(latency_ms, loss)

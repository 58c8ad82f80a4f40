from datetime import UTC, datetime, timedelta

import pytest

from bandwarden.runtime.service import Received
from bandwarden.stations import Register
from bandwarden_interference.alerts.delivery import AlertDelivery
from bandwarden_interference.stations.licences import RegisterIndex
from bandwarden_interference.stations.station_record import next_record
from bandwarden_interference.stations.tracker import Tracker
from tests.interference.stations.samples import SITE, air, sweeps_of, transmitter

NOW, HOUR_S = datetime(2026, 6, 1, 12, tzinfo=UTC), 3600
ON, OFF = {650: -50}, {}


class Watch:
    """One station as the service follows it, stored and restored at every change."""

    def __init__(self):
        self.tracker, self.record, self.alerts = Tracker(SITE, "dBm"), None, []
        self.index = RegisterIndex(Register(stations=(transmitter(),)))

    def feed(self, traces, clock_s, stored_s, step_s=10, arrival_step_s=None, judged_s=None):
        """Times are seconds from NOW. Returns how many were judged."""
        judged = 0
        for n, sweep in enumerate(sweeps_of(traces, start=NOW + timedelta(seconds=clock_s), step_s=step_s)):
            stored_at = NOW + timedelta(seconds=stored_s + n * (arrival_step_s or step_s))
            now_s = stored_at.timestamp() if judged_s is None else NOW.timestamp() + judged_s
            if dated := self.tracker.dated(sweep, stored_at, now_s):
                judged += 1
                if self.tracker.observe(dated, str(n), stored_at, self.index):
                    record = next_record(self.record, "roof", self.tracker.state())
                    self.record = type(record).model_validate_json(record.model_dump_json())
                    self.tracker = Tracker.restored(self.record.state)
                    self.alerts += [*record.outbox.raised, *record.outbox.cleared]
        return judged

    def paged(self):
        return [(each.name, each.STATE) for each in self.alerts if not each.late]


@pytest.mark.parametrize("error_s", [7 * HOUR_S, -7 * HOUR_S, 400, -400, -50 * 365 * 24 * HOUR_S])
@pytest.mark.parametrize("history_h", [0, 1, 24])
def test_a_station_with_a_wrong_clock_is_watched_and_reported_until_it_is_set(error_s, history_h):
    watch = Watch()
    watch.feed(air(ON, history_h * 2), -history_h * HOUR_S, -history_h * HOUR_S, step_s=1800)
    watch.feed(air(ON, 1 if history_h else 0), -10, -10)
    watch.feed(air(OFF, 8), error_s, 0)
    assert sorted(watch.paged()) == [("StationClockWrong", "firing"), ("TransmitterOffAir", "firing")]
    assert watch.record.health.health.clock_error_s == error_s
    assert all(NOW <= each.time <= NOW + timedelta(seconds=80) for each in watch.alerts if not each.late)
    watch.feed(air(ON, 3), 80, 80)
    assert watch.paged()[2:] == [("StationClockWrong", "cleared"), ("TransmitterOffAir", "cleared")]
    assert watch.record.health.health.faults() == ()


def test_neither_a_file_nor_the_stream_read_again_is_judged_twice():
    watch = Watch()
    assert watch.feed(air(ON, 20), -2000, -2000, step_s=100) == 20
    assert watch.feed(air(ON, 20), -2000, 0, step_s=100, arrival_step_s=0.01) == 0
    assert watch.feed(air(ON, 3), -7 * HOUR_S, 10) == 3
    assert watch.feed(air(ON, 20), -2000, -2000, step_s=100) + watch.feed(air(ON, 3), -7 * HOUR_S, 10) == 0


@pytest.mark.parametrize("was_down", ["link", "service"])
@pytest.mark.parametrize("is_still_off", [False, True])
def test_a_backlog_pages_only_for_the_outage_that_is_not_over(was_down, is_still_off):
    watch = Watch()
    traces = air(ON, 6) + (air(OFF, 4) + air(ON, 8)) * 5 + air(OFF if is_still_off else ON, 6)
    arrival = (0, 1200, 0.5) if was_down == "link" else (-71 * 1200, 1200, 1200, 0)
    watch.feed(traces, -71 * 1200, *arrival)
    assert watch.paged() == [("TransmitterOffAir", "firing")] * is_still_off
    archived = [each.time for each in watch.alerts if each.late and each.STATE == "firing"]
    assert archived[:5] == [NOW + timedelta(seconds=(8 + 12 * n - 71) * 1200) for n in range(5)]


def test_a_backlog_that_grows_is_reported_and_no_longer_holds_alerts_back():
    watch = Watch()
    watch.feed(air(OFF, 14), -HOUR_S, 0, step_s=10, arrival_step_s=60)
    assert sorted(watch.paged()) == [("StationBacklog", "firing"), ("TransmitterOffAir", "firing")]


async def test_the_webhook_gets_no_late_alert(bus):
    watch, posted = Watch(), []
    watch.feed(air(OFF, 3) + air(ON, 3) + air(OFF, 4), -9 * 1200, 0, 1200, 0.5)

    class Receiver:
        async def post(self, firing, resolved=()):
            posted.extend([*firing, *resolved])

    delivery = AlertDelivery(await bus.state("alerts"), Receiver())
    await delivery.handle([Received(each, "roof", "id", b"", NOW, 1) for each in watch.alerts])
    assert (len(watch.alerts), len(posted)) == (4, 1)

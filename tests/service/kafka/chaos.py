"""Two members, four streams and Apache Kafka, killed and restarted at random, against an unbroken run.

With `--changes`, some members come back with other settings. The alerts are then those of no unbroken run,
but each merger must still be one event, told in order to its end.

The test suite runs short forms. The long one: `python -m tests.service.kafka.chaos`.
"""

import argparse
import itertools
import json
import random
import tempfile
import time
from collections import defaultdict
from functools import partial
from pathlib import Path

import pytest

from deploy.kafka.local_kafka import LocalKafka
from lisa_alerts.core.search import SEARCHES
from lisa_alerts.pipeline import Pipeline, PipelineSettings
from tests import signals
from tests.brokers import QUICK_FAILOVER
from tests.service.kafka.harness import Process, Site, get, until

STREAMS = ("a", "b", "c", "d")
SETTINGS = """
[kafka]
bootstrap_servers = "{servers}"
topic_prefix = "chaos"
group_id = "chaos"
snapshot_interval = 1
librdkafka = {{ session.timeout.ms = 3000, heartbeat.interval.ms = 200 }}

[pipeline]
searches = {searches}
{change}
"""
CHANGES = (
    "events.protect_before_hours = 48",
    "stream.glitch_snr = 8",
    "events.significant_per_year = 0.1",
    "excess_power.warm_up_days = 4",
    "",
)
"""In turn; every other one makes the searches start again from the buffer."""


def merger_days(days, stream):
    """One every eight days, starting on day 8."""
    return [day + STREAMS.index(stream) / 5 for day in range(8, days, 8)]


def make_packets(days):
    """For each stream, noise with its mergers."""
    for seed, stream in enumerate(STREAMS):
        samples = signals.noise(days, seed=seed)
        for day in merger_days(days, stream):
            samples += signals.chirp(days, chirp_mass=6e5 + 1e5 * seed, merger_day=day, snr=60)
        yield signals.packets(samples, stream_id=stream)


def unbroken_run(streams, searches):
    pipelines = [(Pipeline(PipelineSettings(searches=searches)), packets) for packets in streams]
    return [alert for pipeline, packets in pipelines for item in packets for alert in pipeline.process(item)]


def broken_run(kafka, streams, searches, *, kills, restarts, changes, seed):
    """The alerts published while a blow follows each share of the packets, and the events still open."""
    rng = random.Random(seed)
    site = Site(kafka.bootstrap_servers, "chaos", partitions=4)
    config = kafka.directory / "chaos.toml"
    settings = partial(SETTINGS.format, servers=kafka.bootstrap_servers, searches=json.dumps(searches))
    config.write_text(settings(change=""))
    next_changes = itertools.cycle(CHANGES)
    logs = (kafka.directory / f"member-{number}.log" for number in itertools.count())
    members = [Process(next(logs), "--config", config) for _ in range(2)]
    blows = rng.sample(
        ["kill"] * kills + ["restart"] * restarts + ["change"] * changes, kills + restarts + changes
    )
    packets = [item for moment in zip(*streams, strict=True) for item in moment]
    # The warm-up, where there is no alert to lose, goes with the first share.
    warm = 5 * len(STREAMS) * round(signals.DAY / 12000)
    ends = [warm + (len(packets) - warm) * (number + 1) // len(blows) for number in range(len(blows))]
    offsets = {}
    try:
        for blow, (start, end) in zip(blows, itertools.pairwise([0, *ends]), strict=True):
            if start == 0 or rng.random() < 0.7:  # The other blows fall on a start-up or a recovery.
                until(lambda: all(member.is_ready() for member in members))
                site.wait_for(offsets)
            offsets |= site.send(packets[start:end])
            time.sleep(rng.expovariate(1 / 0.5))
            if blow == "change":  # The other member keeps its settings until it is killed too.
                config.write_text(settings(change=next(next_changes)))
            if blow != "restart":
                victim = rng.randrange(2)
                assert members[victim].process.poll() is None, members[victim].log.read_text()
                members[victim].kill()
                members[victim] = Process(next(logs), "--config", config)
            else:
                kafka.kill()
                kafka.start()
        site.wait_for(offsets)
        served = until(lambda: served_streams(members))
    finally:
        for member in members:
            member.kill()
    assert site.read(site.topics.rejected) == []
    as_json = {json.loads(message.value())["alert_id"] for message in site.read(site.topics.alerts_json)}
    alerts = site.alerts()
    assert as_json == {alert.alert_id for alert in alerts}
    return alerts, {event for stream in served for event in stream["live_events"]}


def served_streams(members):
    """The status of each stream, once all are being served."""
    if not all(member.is_ready() for member in members):
        return None
    streams = [s for member in members for s in json.loads(get(f"{member.url}/api/v1/status")[1])["streams"]]
    return streams if len(streams) == len(STREAMS) else None


def by_stream(alerts):
    """Each stream's distinct alerts in order of first arrival. A repeat that differs shows as one more."""
    texts = {stream: {} for stream in STREAMS}
    for alert in alerts:
        texts[alert.stream_id][alert.model_dump_json(exclude={"created_at"})] = None
    return {stream: list(distinct) for stream, distinct in texts.items()}


def check_events(alerts, followed, days):
    """Raises AssertionError if an event is doubled, out of order, or open although nobody follows it."""
    events = defaultdict(list)
    for texts in by_stream(alerts).values():
        for alert in map(json.loads, texts):
            events[alert["event_id"]].append(alert)
    for name, told in events.items():
        assert [alert["record_number"] for alert in told] == list(range(1, len(told) + 1)), name
        assert [alert["alert_type"] for alert in told[:-1]] == ["INITIAL", *["UPDATE"] * len(told)][
            : len(told) - 1
        ]
    ends = {name: told[-1] for name, told in events.items()}
    assert {name for name, last in ends.items() if last["alert_type"] in ("INITIAL", "UPDATE")} == followed
    for stream in STREAMS:
        found = [last for last in ends.values() if last["stream_id"] == stream and last["significant"]]
        assert [last["alert_type"] for last in found] == ["MERGED"] * len(merger_days(days, stream)), stream
        times = sorted(last["coalescence_time"]["value"] / signals.DAY for last in found)
        assert times == pytest.approx(merger_days(days, stream), abs=0.5), stream
    return len(events)


def compare(kafka, *, days, searches=SEARCHES, changes=0, **blows):
    """Raises AssertionError unless the broken run is as good as an unbroken one. Returns a summary."""
    streams = list(make_packets(days))
    received, followed = broken_run(kafka, streams, searches, changes=changes, **blows)
    if changes:
        digests = {alert.versions.configuration for alert in received}
        assert len(digests) > 1, "no alert was made under changed settings"
        count = check_events(received, followed, days)
        return f"{count} events under {len(digests)} settings: none doubled, and none left open"
    expected = unbroken_run(streams, searches)
    assert all(by_stream(expected).values()), "a stream has no alerts to compare"
    assert by_stream(received) == by_stream(expected)
    return f"all {len(expected)} alerts of the unbroken run; repeats: {len(received) - len(expected)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"days": 20, "kills": 20, "restarts": 2, "changes": 0, "seed": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    directory = Path(tempfile.mkdtemp(prefix="lisa-chaos-"))
    options = vars(parser.parse_args())
    print(f"Logs: {directory}", flush=True)
    with LocalKafka(directory, properties=QUICK_FAILOVER) as kafka:
        print(compare(kafka, **options))


if __name__ == "__main__":
    main()

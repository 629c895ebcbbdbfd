from types import SimpleNamespace

import pytest
from confluent_kafka import Consumer, Producer, TopicPartition

from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.playback import streaming
from lisa_replay.playback.feedback import Feedback
from lisa_replay.playback.packets import packets
from lisa_replay.playback.recording import Recording
from lisa_schemas import Heartbeat, decode, decode_input, encode, sample
from tests.replay.helpers import samples

RECORDING = Recording.from_array(samples(20 * 17280), step=5.0, tdi_generation=1.5)  # 8 MB


@pytest.fixture
def settings(embedded_broker):
    return KafkaSettings(bootstrap_servers=embedded_broker.bootstrap_servers)


@pytest.fixture
def consumer(settings):
    config = {"group.id": settings.group_id, "enable.auto.commit": False, "fetch.wait.max.ms": 10}
    consumer = Consumer(settings.client_config() | config | {"allow.auto.create.topics": True})
    partitions = consumer.list_topics("lisa.tdi", timeout=30).topics["lisa.tdi"].partitions
    consumer.assign([TopicPartition("lisa.tdi", number, 0) for number in partitions])
    yield consumer
    consumer.close()


@pytest.mark.parametrize(("delivery", "days"), [("in-order", 20), ("contact", 8)])
def test_max_speed_loses_nothing_to_a_consumer_that_reads_only_when_waited_for(
    settings, consumer, delivery, days
):
    received = []

    def consume():
        if messages := consumer.consume(200, 0.05):
            received.extend(decode_input(message.value()) for message in messages)
            consumer.commit(messages[-1], asynchronous=False)

    sent = list(packets(RECORDING, delivery=delivery, end_day=days))
    streaming.send_as_consumed(sent, settings, 60, consume)
    assert received == sent


def test_without_a_consumer_it_stops_early_and_says_why(settings):
    source = packets(RECORDING)
    with pytest.raises(
        LisaAlertsError, match=r"lisa-alerts has taken nothing from lisa\.tdi .* serve` running"
    ):
        streaming.send_as_consumed(source, settings, 0.3)
    assert next(source).start_time < RECORDING.time_of(RECORDING.size // 2)


def test_a_caller_that_runs_the_service_explains_a_long_wait_itself(settings, monkeypatch, caplog):
    monkeypatch.setattr(streaming, "_HINT_SECONDS", 0)

    def stop_once_told():
        if caplog.messages:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        streaming.send_as_consumed(packets(RECORDING), settings, 60, stop_once_told, hint="It is busy.")
    assert caplog.messages == ["It is busy. Still waiting."]


@pytest.mark.parametrize(
    ("delivery", "pauses"),
    [("in-order", [120] * 13 + [48]), ("contact", [3] * 95 + [579] + [3] * 95 + [576])],
)
def test_packets_leave_when_their_last_sample_is_due(settings, monkeypatch, delivery, pauses):
    slept = []
    monkeypatch.setattr(streaming, "time", SimpleNamespace(monotonic=lambda: sum(slept), sleep=slept.append))
    streaming.send_at_speed(packets(RECORDING, end_day=2, delivery=delivery), settings, 100)
    assert slept == pytest.approx(pauses)


def produce(settings, topic, key, value=b"", **headers):
    producer = Producer(settings.client_config())
    producer.produce(topic, value, key, partition=0, headers=headers)
    assert producer.flush(60) == 0


def test_only_this_replays_own_rejections_count_and_each_once(settings):
    def reject(key, offset):
        origin = {"origin_partition": "0", "origin_offset": str(offset)}
        produce(settings, "lisa.tdi.rejected", key, code="too_old", reason="it is\nold", **origin)

    produce(settings, "lisa.tdi", "replay")
    reject("replay", 5)
    with Feedback(settings, "replay") as feedback:
        reject("replay", 0)
        reject("another", 1)
        produce(settings, "lisa.tdi.rejected", "replay")
        feedback.conclude()
        assert len(list(feedback.watch(packets(RECORDING, end_day=0.4)))) == 3
        reject("replay", 2)
        reject("replay", 2)
        with pytest.raises(
            LisaAlertsError, match=r"1 of 3 messages \(1 too_old\); the first because it is old"
        ):
            feedback.conclude()


def test_a_replay_of_what_the_service_has_is_warned_of(settings, caplog):
    heartbeat = decode(sample("heartbeat.avro"), Heartbeat).model_copy(update={"data_end": 5000.0})
    produce(settings, "lisa.heartbeat", "replay", encode(heartbeat))
    for stream_id, start, warned in (("another", 0, False), ("replay", 5000, False), ("replay", 0, True)):
        with Feedback(settings, stream_id) as feedback:
            feedback.warn_of_repeats(start)
        assert ("already has the stream replay up to 5000 s" in caplog.text) == warned

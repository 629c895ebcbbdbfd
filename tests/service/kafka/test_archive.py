"""The alert topic as the archive, through the service's own HTTP port."""

import json
import time
from threading import Event
from unittest import mock

import pytest
from confluent_kafka import Producer, TopicPartition

from lisa_alerts.config import KafkaSettings
from lisa_alerts.kafka import archivist
from lisa_alerts.kafka.cluster import Shape
from lisa_alerts.pages.archive import Archive
from lisa_schemas import Alert, AlertType, encode
from tests.service.kafka.harness import PATIENCE, Site, get, until
from tests.service.kafka.ledger import packet
from tests.service.pages.archives import life


def records(alerts):
    return [(alert.event_id.encode(), encode(alert)) for alert in alerts]


def ask(service, path=""):
    return json.loads(get(f"{service.url}/api/v1/archive{path}")[1])


def listed(service):
    """Each event's newest record number, once the topic has been read."""
    answer = until(lambda: not (answer := ask(service))["notice"] and answer)
    return {event["event_id"]: event["record_number"] for event in answer["events"]}


def numbers(service, event_id):
    return [step["record_number"] for step in ask(service, f"/{event_id}")["timeline"]]


def test_a_member_without_a_stream_serves_what_was_published_before_it_and_since(broker, prefix):
    site = Site(broker.bootstrap_servers, prefix)
    site.create_topics()
    old, live = life("old", widths={2: 20}, alert_type=AlertType.MERGED), life("live")
    strangers = [(None, b"junk"), (b"old", None), (b"live", encode(old[0])), *[(b"\xff", b"junk")] * 500]
    site.send_raw(site.topics.alerts, *records(old[:3] + live[:4]), *strangers, *records(old[1:] + live[1:3]))
    with site.serve(ready=False) as service:
        assert listed(service) == {"old": 6, "live": 4}
        assert numbers(service, "old") == [1, 2, 3, 4, 5, 6]
        assert Alert.model_validate_json(get(f"{service.url}/api/v1/archive/old/2.json")[1]) == old[1]
        site.send_raw(site.topics.alerts, *strangers[:3], *records(live[3:]))
        until(lambda: listed(service)["live"] == 6)
        assert numbers(service, "live") == [1, 2, 3, 4, 5, 6]


def test_no_client_outlives_the_archivist_though_the_broker_is_slow_to_answer(monkeypatch):
    reader, asked = mock.Mock(**{"poll.side_effect": time.sleep}), Event()

    def answer_slowly(*_, **__):
        asked.set()
        keeper._closed.wait(PATIENCE)
        time.sleep(1.5)
        return 0, 0

    reader.get_watermark_offsets.side_effect = answer_slowly
    monkeypatch.setattr(archivist, "archive_reader", lambda *_, **__: reader)
    monkeypatch.setattr(archivist, "LOOK_SECONDS", 0)
    keeper = archivist.Archivist(KafkaSettings(), {"lisa.alerts": Shape("", partitions=4)})
    with keeper:
        assert asked.wait(PATIENCE)
    reader.close.assert_called_once()
    reader.get_watermark_offsets.assert_called_once()


@pytest.mark.kafka
def test_the_search_does_not_wait_for_the_archive(site):
    finish, catch_up = Event(), Archive.catch_up

    def stalled(archive):
        finish.wait(PATIENCE)
        catch_up(archive)

    with mock.patch.object(Archive, "catch_up", stalled), site.serve() as service:
        site.feed([packet(0)])
        assert len(site.alerts()) == 1
        assert "still reading" in ask(service)["notice"]
        finish.set()
        until(lambda: listed(service) == {"a": 1})


@pytest.mark.kafka
def test_aborted_alerts_stay_out_whatever_the_isolation_level(real_kafka, prefix):
    site = Site(real_kafka.bootstrap_servers, prefix, librdkafka={"isolation.level": "read_uncommitted"})
    site.create_topics()
    producer = Producer(site.client | {"transactional.id": prefix})
    producer.init_transactions()
    for name, end in (("kept", producer.commit_transaction), ("aborted", producer.abort_transaction)):
        producer.begin_transaction()
        for key, value in records(life(name, count=2)):
            producer.produce(site.topics.alerts, value, key)
        producer.flush(PATIENCE)
        end()
    site.send_raw(site.topics.alerts, *records(life("later", count=1)))
    with site.serve(ready=False) as service:
        until(lambda: "later" in listed(service))
        assert listed(service) == {"kept": 2, "later": 1}


@pytest.mark.kafka
def test_alerts_that_are_deleted_and_a_topic_that_is_made_anew(site):
    site.create_topics()
    site.send_raw(site.topics.alerts, *records(life("first")))
    with site.serve(ready=False) as service:
        assert listed(service) == {"first": 6}
        (outcome,) = site.admin.delete_records([TopicPartition(site.topics.alerts, 0, 3)]).values()
        outcome.result()
        assert numbers(service, "first") == [4, 5, 6]
        (outcome,) = site.admin.delete_records([TopicPartition(site.topics.alerts, 0, 4)]).values()
        outcome.result()
        until(lambda: numbers(service, "first") == [5, 6])  # although alert 4 has been read
        site.delete_topics(site.topics.alerts)
        site.create_topics()
        site.send_raw(site.topics.alerts, *records(life("second", count=2)))
        until(lambda: listed(service) == {"second": 2})

import time
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest
from confluent_kafka import KafkaException, Producer
from confluent_kafka.admin import AdminClient, NewPartitions, NewTopic

from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.kafka.embedded import EmbeddedBroker
from lisa_alerts.subscriber import reading as module
from lisa_alerts.subscriber.reading import Subscriber
from lisa_schemas import Topics, encode, sample
from tests.service.kafka.harness import Site
from tests.subscribing import ALERTS, PATIENCE, publish

FIRST, SECOND, THIRD, _ = ALERTS


def subscriber(broker, prefix, **options):
    return Subscriber(
        KafkaSettings(bootstrap_servers=broker.bootstrap_servers, topic_prefix=prefix), **options
    )


def send(broker, prefix, *alerts):
    publish(
        broker, Topics(prefix).alerts, [a if a is None or isinstance(a, bytes) else encode(a) for a in alerts]
    )


def next_alert(alerts):
    deadline = time.monotonic() + PATIENCE
    while not (alert := alerts.poll(0.1)):
        assert time.monotonic() < deadline
    return alert


def test_repeats_and_foreign_messages_are_skipped(broker, prefix, caplog):
    send(broker, prefix, FIRST, b"hello", FIRST, None, sample("packet.avro"), SECOND, FIRST)
    with subscriber(broker, prefix, from_beginning=True) as alerts:
        assert list(alerts.drain()) == [FIRST, SECOND]
    assert caplog.text.count("skipped offset") == 3
    assert "expected a record named Alert, not lisa.Packet" in caplog.text


def test_starts_with_the_next_alert(broker, prefix):
    send(broker, prefix, FIRST)
    with subscriber(broker, prefix) as alerts:
        assert list(alerts.drain()) == []
        send(broker, prefix, SECOND)
        assert next_alert(alerts) == SECOND


def test_starts_with_the_alerts_made_since_a_time(broker, prefix):
    send(broker, prefix, FIRST)
    since = datetime.now(UTC)
    news = THIRD.model_copy(update={"created_at": since})
    send(broker, prefix, SECOND.model_copy(update={"created_at": since.replace(year=2000)}), news)
    with subscriber(broker, prefix, since=since) as alerts:
        assert list(alerts.drain()) == [news]
    with subscriber(broker, prefix, since=datetime.now(UTC)) as alerts:
        assert list(alerts.drain()) == []


def test_a_bookmark_holds_the_place_even_if_no_alert_came(broker, prefix):
    send(broker, prefix, FIRST)
    with subscriber(broker, prefix) as alerts:
        assert alerts.bookmark() is None
        assert list(alerts.drain()) == []
    send(broker, prefix, SECOND)
    with subscriber(broker, prefix, bookmark=alerts.bookmark()) as alerts:
        assert list(alerts.drain()) == [SECOND]
    send(broker, prefix, SECOND, THIRD)
    with subscriber(broker, prefix, bookmark=alerts.bookmark(), from_beginning=True) as alerts:
        assert list(alerts.drain()) == [THIRD]


def test_only_so_many_alerts_are_remembered(embedded_broker, prefix, monkeypatch):
    monkeypatch.setattr(module, "REMEMBERED_ALERTS", 2)
    send(embedded_broker, prefix, FIRST, SECOND, THIRD, SECOND, FIRST)
    with subscriber(embedded_broker, prefix, from_beginning=True) as alerts:
        assert list(alerts.drain()) == [FIRST, SECOND, THIRD, FIRST]


@pytest.mark.kafka
def test_nothing_is_missed_in_a_new_topic_or_partition(real_kafka, prefix, caplog, monkeypatch):
    monkeypatch.setattr(module, "_REFRESH", 0.2)
    topic, config = Topics(prefix).alerts, {"bootstrap.servers": real_kafka.bootstrap_servers}
    admin = AdminClient(config)
    with subscriber(real_kafka, prefix) as alerts:
        while "Unknown topic" not in caplog.text:
            assert alerts.poll(0.1) is None
        admin.create_topics([NewTopic(topic, 1)])[topic].result()
        send(real_kafka, prefix, FIRST)
        assert next_alert(alerts) == FIRST

        admin.create_partitions([NewPartitions(topic, 2)])[topic].result()
        while len(admin.list_topics(topic).topics[topic].partitions) < 2:
            time.sleep(0.1)
        producer = Producer(config)
        producer.produce(topic, encode(SECOND), partition=1)
        producer.flush(PATIENCE)
        assert next_alert(alerts) == SECOND


@pytest.mark.kafka
def test_a_topic_that_is_made_anew_is_read_from_its_start(real_kafka, prefix, monkeypatch):
    site = Site(real_kafka.bootstrap_servers, prefix)
    monkeypatch.setattr(module, "_REFRESH", 0.0)
    site.create_topics()
    send(real_kafka, prefix, FIRST)
    with subscriber(real_kafka, prefix, from_beginning=True) as alerts:
        assert next_alert(alerts) == FIRST
        bookmark = alerts.bookmark()
        site.delete_topics(site.topics.alerts)
        site.create_topics()
        send(real_kafka, prefix, SECOND, THIRD)
        assert [next_alert(alerts), next_alert(alerts)] == [SECOND, THIRD]
    with subscriber(real_kafka, prefix, bookmark=bookmark) as alerts:
        assert list(alerts.drain()) == [SECOND, THIRD]


def test_a_wrong_property_is_named(embedded_broker):
    settings = KafkaSettings(bootstrap_servers=embedded_broker.bootstrap_servers, librdkafka={"no.such": 1})
    with pytest.raises(LisaAlertsError, match=r"kafka\.librdkafka: .*no\.such"):
        Subscriber(settings)


def test_the_former_module_names_still_import():
    from lisa_alerts.kafka.bookmark import Bookmark
    from lisa_alerts.kafka.subscriber import Subscriber

    assert (Subscriber, Bookmark) == (module.Subscriber, module.Bookmark)


def test_draining_ends_when_the_broker_goes(prefix, monkeypatch):
    with ExitStack() as brokers:
        broker = brokers.enter_context(EmbeddedBroker())
        send(broker, prefix, FIRST)
        with subscriber(broker, prefix, from_beginning=True) as alerts:
            monkeypatch.setattr(alerts, "poll", lambda _: brokers.close() or time.sleep(0.1))
            with pytest.raises(KafkaException):
                list(alerts.drain())


@pytest.mark.kafka
def test_draining_ends_at_the_marker_of_a_transaction(real_kafka, prefix):
    site = Site(real_kafka.bootstrap_servers, prefix)
    site.create_topics()
    mirror = Producer(site.client | {"transactional.id": prefix})
    mirror.init_transactions()
    mirror.begin_transaction()
    mirror.produce(site.topics.alerts, encode(FIRST))
    mirror.commit_transaction()
    with subscriber(real_kafka, prefix, from_beginning=True) as alerts:
        assert [next_alert(alerts), *alerts.drain()] == [FIRST]

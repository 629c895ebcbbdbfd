"""`lisa-alerts check`, and with it the checks that the service makes at its start."""

import pytest
from typer.testing import CliRunner

from lisa_alerts.cli import app
from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.kafka.topics import config_warnings, topic_configs
from lisa_schemas import Topics
from tests.service.kafka.harness import Site

real = pytest.mark.kafka


def check(site, *flags):
    arguments = ["check", "--bootstrap-servers", site.kafka.bootstrap_servers, *flags]
    env = {"LISA_ALERTS_KAFKA__TOPIC_PREFIX": site.kafka.topic_prefix}
    return CliRunner().invoke(app, arguments, env=env, catch_exceptions=False).output


def test_missing_topics_are_named_and_created_on_request(broker, prefix):
    site = Site(broker.bootstrap_servers, prefix)
    with pytest.raises(LisaAlertsError, match=f"topics are missing.*{site.topics.snapshots}"):
        check(site)
    output = check(site, "--create-topics")
    assert f"topic {site.topics.tdi}; partitions: 4" in output
    assert {line.split()[0] for line in output.splitlines() if "one replica" not in line} == {"ok"}


def test_the_snapshots_topic_is_created_with_room_for_the_most_streams():
    settings = KafkaSettings(max_streams_per_partition=16)
    topic = Topics(settings.topic_prefix).snapshots
    created = topic_configs(settings)[topic]
    assert not list(config_warnings(settings, topic, created))
    (warning,) = config_warnings(settings, topic, created | {"max.message.bytes": 64 * 2**20})
    assert "raise max.message.bytes to 96000000" in warning


@real
def test_short_retention_and_small_limits_are_warned_of(site, caplog):
    small = {"max.message.bytes": "1000000"}
    site.create_topics(
        tdi={"retention.ms": "86400000", "retention.bytes": "9000000", **small}, snapshots=small
    )
    output = check(site)
    for text in ["keeps 1 days", "retention.bytes", "largest packets", "=compact", "may refuse snapshots"]:
        assert text in output
    with site.serve():
        assert "raise retention.ms" in caplog.text


@real
def test_a_compacted_input_topic_is_refused(site):
    site.create_topics(tdi={"cleanup.policy": "compact"})
    with pytest.raises(LisaAlertsError, match="is compacted, which deletes packets"):
        check(site)


@real
def test_alert_topics_that_can_lose_alerts_are_warned_of(site):
    site.create_topics(
        alerts={"retention.ms": "604800000"},
        alerts_json={"cleanup.policy": "compact"},
        milestones={"max.message.bytes": "131072"},
    )
    warnings = "\n".join(line for line in check(site).splitlines() if line.startswith("warning"))
    assert f"{site.topics.alerts} deletes alerts after 7 days" in warnings
    assert f"{site.topics.milestones} takes only 131072 bytes" in warnings
    assert f"{site.topics.alerts_json} is compacted" in warnings
    assert f"only one replica of {site.topics.alerts}, {site.topics.alerts_json}" in warnings


@real
def test_too_few_partitions_for_snapshots_are_named_and_added_on_request(site):
    site.create_topics()
    site.add_partitions(site.topics.tdi, 3)
    assert f"needs as many partitions as {site.topics.tdi}: 3, not 1" in check(site)
    assert f"topic {site.topics.snapshots}; partitions: 3" in check(site, "--create-topics")

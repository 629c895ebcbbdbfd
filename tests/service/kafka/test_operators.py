"""Reviews, vetoes and revisions on Apache Kafka, with the real pipeline and the commands."""

from contextlib import contextmanager
from datetime import datetime

import pytest
from typer.testing import CliRunner

from lisa_alerts.cli import app
from lisa_alerts.cli.veto import parse_time
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.events.timescale import to_utc
from lisa_alerts.kafka.cluster import Cluster
from lisa_alerts.kafka.history import read_history
from lisa_alerts.kafka.records import alert_record
from lisa_schemas import Alert, decode, decode_input, sample, to_text
from tests import signals
from tests.running import NOW, feed, pipeline, significant
from tests.service.kafka.harness import PATIENCE, Process, until

DAYS = 7
PACKETS = signals.packets(signals.noise(DAYS) + signals.chirp(DAYS, chirp_mass=6e5, merger_day=6, snr=80))
SETTINGS = """
[kafka]
bootstrap_servers = "{0.bootstrap_servers}"
topic_prefix = "{0.topic_prefix}"
group_id = "{0.group_id}"
partitions = 1
librdkafka = {{ "session.timeout.ms" = 3000 }}

[pipeline]
searches = ["excess-power"]
"""


@pytest.fixture
def config(site, tmp_path):
    (tmp_path / "settings.toml").write_text(SETTINGS.format(site.kafka))
    return tmp_path / "settings.toml"


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


@pytest.mark.kafka
def test_with_the_service_killed_between_the_steps_the_alerts_are_those_of_an_offline_run(site, config):
    def operate(*arguments):
        return command(*arguments, "--config", config, "--timeout", PATIENCE)

    @contextmanager
    def service():
        member = Process(config.with_name("log"), "--config", config)
        try:
            until(member.is_ready)
            yield
        finally:
            member.kill()

    with service():
        site.feed(PACKETS[:35])
        ((*_, last),) = significant(site.alerts())
        retracted = operate("review", last.event_id, "--retract", "--reason", "<b>a thruster</b>")
    with service():
        site.feed(PACKETS[35:36])
        confirmed = operate("review", last.event_id, "--confirm")
    with service():
        vetoed = operate("veto", 86400, 90000, "--reason", "repointing", "--stream", "test")
        with pytest.raises(LisaAlertsError, match=r"rejected it: no veto from 0\.0 to 1\.0 s"):
            operate("veto", 0, 1, "--lift", "--stream", "test")
    with service():
        site.feed([signals.packets(signals.noise(DAYS, seed=1))[10].model_copy(update={"revision": 1})])
    with service():
        site.feed(PACKETS[36:])

    log = [decode_input(message.value()) for message in site.read(site.topics.tdi)]
    offline = feed(pipeline("excess-power"), [each for each in log if not getattr(each, "lifted", False)])
    published = dict.fromkeys(alert.model_copy(update={"created_at": NOW}) for alert in site.alerts())
    assert list(published) == offline
    (event,) = significant(offline)
    answers = event[last.record_number :]
    assert [alert.alert_type for alert in answers[:4]] == ["RETRACTION", "UPDATE", "UPDATE", "UPDATE"]
    assert {alert.data_end for alert in answers[1:4]} == {PACKETS[35].end_time}
    assert answers[-1].alert_type == "MERGED"
    done = "vetoed 86400.0 to 90000.0 s in the stream test"
    lines = [to_text(answers[0]), to_text(answers[1]), done, to_text(answers[2])]
    assert (retracted + confirmed + vetoed).splitlines() == lines


@pytest.mark.kafka
def test_with_no_service_the_commands_say_what_became_of_the_message(site, config):
    site.create_topics()
    with pytest.raises(LisaAlertsError, match="has no event 'L1'"):
        command("review", "L1", "--confirm", "--config", config)
    with pytest.raises(LisaAlertsError, match="name the stream with --stream"):
        command("veto", 0, 1, "--reason", "x", "--config", config)
    site.send_raw(site.topics.heartbeat, (b"test", sample("heartbeat.avro")))
    with pytest.raises(LisaAlertsError, match=r"no stream 'tset'; those known here are \['test'\]"):
        command("veto", 0, 1, "--reason", "x", "--stream", "tset", "--config", config)
    with pytest.raises(LisaAlertsError, match="must lie after the start"):
        command("veto", 1, 0, "--reason", "x", "--config", config)
    with pytest.raises(LisaAlertsError, match="takes effect when the service gets to it"):
        command("veto", 0, 1, "--reason", "x", "--config", config, "--timeout", 0)
    assert [message.key() for message in site.read(site.topics.tdi)] == [b"test"]


@pytest.mark.kafka
def test_a_repeat_of_a_retraction_does_not_hide_the_confirmation_after_it(site):
    confirmed = decode(sample("confirmed.avro"), Alert)
    fields = {"alert_type": "RETRACTION", "milestones": ["RETRACTED"], "record_number": 16}
    retraction = Alert(**dict(confirmed) | fields)
    site.create_topics()
    producer = site.producer()
    for alert in (retraction, confirmed, retraction):
        producer.produce(**vars(alert_record(alert, site.kafka)))
    assert producer.flush(PATIENCE) == 0
    assert read_history(site.kafka, Cluster(site.kafka).layout())[-1] == confirmed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["review", "L1"], "either --confirm or --retract"),
        (["review", "L1", "--confirm", "--retract"], "either --confirm or --retract"),
        (["review", "L1", "--retract"], "needs a --reason"),
        (["veto", 0, 1], "needs a --reason"),
        (["veto", "noon", 1, "--lift"], "'noon' is neither mission seconds nor a UTC time"),
    ],
)
def test_a_wrong_command_is_refused_before_any_connection(arguments, cause, monkeypatch):
    monkeypatch.setattr(Cluster, "__init__", lambda *_: pytest.fail("it connected"))
    with pytest.raises(LisaAlertsError, match=cause):
        command(*arguments)


def test_a_time_in_utc_is_the_one_that_alerts_would_give():
    epoch = datetime(2035, 1, 1)
    utc = to_utc(123_456_789.5, epoch)
    assert parse_time(utc.isoformat(), epoch) == pytest.approx(123_456_789.5, abs=1e-3)
    assert parse_time(utc.replace(tzinfo=None).isoformat(), epoch) == parse_time(utc.isoformat(), epoch)

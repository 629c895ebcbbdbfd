import os
import traceback

import pytest

from lisa_alerts.config import ConfigError, Settings, load_settings

TEXT = '# Zürich\n[kafka]\ngroup_id = "grüppe"\n\n[pipeline.stream]\nglitch_snr = 9\n'


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Load a file of this content, with no variables but these, each given without its prefix."""

    def load(content="", overrides=None, **variables):
        monkeypatch.setattr(os, "environ", {f"LISA_ALERTS_{k}": v for k, v in variables.items()})
        path = tmp_path / "settings.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(path, overrides)

    return load


def test_flags_beat_variables_which_beat_the_file(load):
    kafka = load(
        '[kafka]\ngroup_id = "file"\ntopic_prefix = "file"\nbootstrap_servers = "file"',
        {"kafka": {"bootstrap_servers": "flag", "topic_prefix": None}},
        KAFKA__TOPIC_PREFIX="variable",
        KAFKA__BOOTSTRAP_SERVERS="variable",
        KAFKA__GROUP_ID="",
    ).kafka
    assert (kafka.group_id, kafka.topic_prefix, kafka.bootstrap_servers) == ("file", "variable", "flag")


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("kafka", "Kafka").replace("glitch_snr", "GLITCH-SNR"),
    ],
    ids=["bom", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "crlf", "cr", "case"],
)
def test_a_file_reads_the_same_however_it_was_saved(load, content):
    assert load(content) == Settings(kafka={"group_id": "grüppe"}, pipeline={"stream": {"glitch_snr": 9}})


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (TEXT.encode("cp1252"), "not Unicode text; save it as UTF-8"),
        ("[kafka]\npartitions = 4;", r"not valid TOML: .*line 2, column 15"),
        pytest.param("#" * 1_000_001, "over 1000000 characters", id="long"),
        pytest.param("a = " + "[" * 10_000, "not valid TOML", id="deep"),
        ("[kafka]\ngrup_id = 'a'", "unknown key 'kafka.grup_id'; the nearest known one is 'kafka.group_id'"),
        ("[kafak]\ngroup_id = 'a'", "unknown key 'kafak'; the nearest known one is 'kafka'"),
        ("glitch_snr = 9", "unknown key 'glitch_snr'; the nearest known one is 'pipeline.stream.glitch_snr'"),
        ("[[pipeline.excess_power.configurations]]\nwindw = 1", r".* known one is '.*\.0\.window'"),
        ("[kafka]\ngroup_id = 'a'\nGroup_ID = 'b'", "kafka.group_id is set twice"),
        ("kafka = 3", "kafka must be a table"),
        ("monitoring.port = 70000", "monitoring.port: .* 65535"),
        ("pipeline.stream.glitch_snr = nan", "pipeline.stream.glitch_snr: .*finite"),
        ("pipeline.searches = ['fast']", "pipeline.searches.0: .*'coherent', 'light' or 'merger-only'"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(load, content, reason):
    with pytest.raises(ConfigError, match=rf"settings\.toml: {reason}"):
        load(content, MONITORING__HOST="localhost")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"none\.toml: No such file"):
        load_settings(tmp_path / "none.toml")


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("KAFKA__GRUP_ID", "a", "the nearest known one is LISA_ALERTS_KAFKA__GROUP_ID$"),
        ("KAFKA_GROUP_ID", "a", "the nearest known one is LISA_ALERTS_KAFKA__GROUP_ID$"),
        ("KAFAK__GROUP_ID", "a", "the nearest known one is LISA_ALERTS_KAFKA__GROUP_ID$"),
        ("BOOTSTRAP_SERVERS", "a", "the nearest known one is LISA_ALERTS_KAFKA__BOOTSTRAP_SERVERS$"),
        ("PORT", "80", "the nearest known one is LISA_ALERTS_MONITORING__PORT$"),
        ("MONITORING__PORT", "http", "monitoring.port: .*integer"),
        ("KAFKA__STREAMS", "[a]", "not valid JSON"),
    ],
)
def test_a_bad_variable_is_named_with_the_cause(load, name, value, reason):
    with pytest.raises(ConfigError, match=f"^LISA_ALERTS_{name}: .*{reason}"):
        load("monitoring.port = 1", **{name: value})


@pytest.mark.parametrize("value", ["a, b", '["a", "b"]'])
def test_a_variable_can_hold_a_list(load, value):
    assert load(KAFKA__STREAMS=value).kafka.streams == ("a", "b")


def test_choices_may_be_numbers_or_in_any_case(load):
    settings = load(PIPELINE__EXCESS_POWER__CONTOUR="90", MONITORING__LOG_LEVEL="DEBUG")
    assert (settings.pipeline.excess_power.contour, settings.monitoring.log_level) == (90, "debug")


def test_what_kubernetes_sets_for_services_is_ignored(load):
    variables = {
        "SERVICE_HOST": "192.0.2.1",
        "SERVICE_PORT": "8000",
        "SERVICE_PORT_HTTP": "8000",
        "PORT": "tcp://192.0.2.1:8000",
        "PORT_8000_TCP": "tcp://192.0.2.1:8000",
        "PORT_8000_TCP_PROTO": "tcp",
        "PORT_8000_TCP_PORT": "8000",
        "PORT_8000_TCP_ADDR": "192.0.2.1",
    }
    of_second_service = {f"MONITORING_{name}": value for name, value in variables.items()}
    assert load(**variables, **of_second_service) == Settings()


def test_librdkafka_properties_merge_across_sources(load):
    settings = load(
        "[kafka.librdkafka]\nsasl.username = 'me'\nsasl.password = 'old'",
        KAFKA__LIBRDKAFKA__SASL_PASSWORD="[1,new",
    )
    assert settings.kafka.client_config().items() >= {("sasl.username", "me"), ("sasl.password", "[1,new")}


def test_errors_quote_no_secret(load):
    text = "[kafka.librdkafka]\nsasl.password = 'swordfish'\ngroup.id = 'a'"
    with pytest.raises(ConfigError, match=r"group\.id cannot be set") as caught:
        load(text)
    assert "swordfish" not in "".join(traceback.format_exception(caught.value))

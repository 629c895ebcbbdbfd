"""Each kind of receiver, as `listen --test` tries it."""

import io
import logging
import os
import shlex
import sys

import pytest
from typer.testing import CliRunner

from lisa_alerts.cli import app
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.subscriber.delivery import DeliveryError
from lisa_alerts.subscriber.messenger import Messenger, _without_words_of, message
from lisa_alerts.subscriber.webhook import Webhook
from lisa_schemas import Alert, Milestone, decode, sample, to_json
from tests.service.heavy import HEAVY
from tests.service.kafka.harness import until

SAMPLE = decode(sample("milestone.avro"), Alert)


@pytest.fixture
def log(caplog):
    """All that the command would log at the debug level. `caplog` also hears loggers that are cut off."""
    caplog.set_level(logging.DEBUG)
    handler = logging.StreamHandler(io.StringIO())
    logging.root.addHandler(handler)
    yield handler.stream
    logging.root.removeHandler(handler)


def try_out(*flags, **variables):
    variables = {f"LISA_ALERTS_LISTEN__{name}": value for name, value in variables.items()}
    arguments = ["listen", "--test", *map(str, flags)]
    return CliRunner().invoke(app, arguments, env=variables, catch_exceptions=False).output


def test_a_webhook_gets_the_whole_alert_with_the_configured_secrets(server):
    url = f"http://{server.host}/hook?key=swordfish"
    try_out("--webhook", "lab", URLS__LAB=url, HEADERS__LAB__X_API_KEY="sesame")
    try_out("--webhook", f"http://me:pw@{server.host}/", URLS__LAB=url, HEADERS__LAB__X_API_KEY="sesame")
    (path, headers, body), (_, other_headers, _) = server.requests
    assert (path, headers["X-Api-Key"]) == ("/hook?key=swordfish", "sesame")
    assert (headers["Content-Type"], headers["Idempotency-Key"]) == ("application/json", SAMPLE.alert_id)
    assert (body, body["mock"]) == (SAMPLE.model_dump(mode="json"), True)
    assert (other_headers["Authorization"], other_headers["X-Api-Key"]) == ("Basic bWU6cHc=", None)


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer sesame"}])
def test_a_password_in_netrc_is_not_sent_and_displaces_no_token(server, tmp_path, monkeypatch, headers):
    (tmp_path / "netrc").write_text("default login me password swordfish")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    Webhook("lab", f"http://{server.host}/", headers, 60).send(SAMPLE, None)
    assert server.requests[0][1]["Authorization"] == headers.get("Authorization")


def test_a_webhook_that_takes_little_gets_a_lighter_alert(server):
    server.most_bytes = 100_000
    webhook = Webhook("lab", f"http://{server.host}/", {}, 60)
    webhook.send(HEAVY.model_copy(update={"alert_id": "é\r\nX: 1"}), None)
    (taken,) = server.taken
    assert (taken["samples"], taken["sky"]) == (None, HEAVY.sky.model_dump(mode="json"))
    assert 50_000 < len(taken["sky_map"]) < 100_000
    server.most_bytes = 10
    with pytest.raises(DeliveryError, match="413"):
        webhook.send(SAMPLE, None)


@pytest.mark.parametrize("answer", [200, 302, 403, "drop", "hang", "refuse", "no TLS"])
@pytest.mark.parametrize(("flag", "scheme"), [("--webhook", "http"), ("--notify", "json")])
def test_no_outcome_shows_a_secret(closed_server, log, flag, scheme, answer):
    closed_server.usual = answer
    if answer != "refuse":
        closed_server.open()
    scheme += "s" * (answer == "no TLS")
    patience = 0.3 if answer == "hang" else 60
    url = f"{scheme}://me:swordfish@{closed_server.host}/swordfish?rto={patience}&:key=swordfish"
    try:
        said = try_out(flag, url, TIMEOUT="0.3" if (flag, answer) == ("--webhook", "hang") else "60")
    except DeliveryError as error:
        said = str(error)
    assert said.startswith(f"{flag} #1 did not take the sample: ") == (answer != 200)
    assert ("took the sample" in log.getvalue()) == (answer == 200)
    assert "swordfish" not in said + log.getvalue()


def test_a_services_complaint_is_passed_on_without_the_words_of_the_url():
    complaint = "Login as Ada\nfailed with p@ss or p%40ss (mailtos)"
    cleaned = _without_words_of("mailtos://ada:p%40ss@example.org", complaint)
    assert cleaned == "Login as *** failed with ***@*** or ***%*** (mailtos)"


def test_the_printed_settings_name_the_secrets_and_load_again(tmp_path):
    (tmp_path / "given").write_text("[listen]\nurls.lab = 'http://swordfish'\nheaders.lab.key = 'swordfish'")
    text = CliRunner().invoke(app, ["config", "--config", str(tmp_path / "given")]).output
    assert "swordfish" not in text
    assert '"lab" in [listen.urls]' in text
    (tmp_path / "printed").write_text(text)
    assert CliRunner().invoke(app, ["config", "--config", str(tmp_path / "printed")]).exit_code == 0


def test_a_message_for_people_says_what_is_new_and_names_the_stream_and_the_page(server):
    try_out("--notify", "chat", URLS__CHAT=f"json://{server.host}/")
    (sent,) = server.taken
    news = "became significant, under a week left"
    assert sent["title"] == f"LISA {SAMPLE.event_id} #12 UPDATE (significant, mock): {news}"
    assert sent["message"].splitlines()[-2:] == [f"stream {SAMPLE.stream_id}", SAMPLE.url]
    assert len(sent["message"]) < 500


def test_a_reason_stays_text_in_a_message_of_html(server):
    alert = SAMPLE.model_copy(update={"reason": "<b>x</b>\nBcc: y"})
    Messenger("mail", f"json://{server.host}/?format=html", 60).send(alert, None)
    assert "&lt;b&gt;x&lt;/b&gt;\\nBcc:" in server.taken[0]["message"]


def test_a_program_gets_the_alert_on_its_input_and_no_shell_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = tmp_path / "wake me"
    program.write_text('#!/bin/sh\ncat > "got$1$2"\n')
    program.chmod(0o755)
    try_out("--exec", program, "--exec", "'./wake me' $HOME >x")
    assert {path.name: path.read_text() for path in tmp_path.glob("got*")} == dict.fromkeys(
        ["got", "got$HOME>x"], f"{to_json(SAMPLE)}\n"
    )


def test_a_program_that_hangs_is_killed_with_its_children(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as heard:
        command = shlex.join(["sh", "-c", f"(echo started; sleep 600) > {shlex.quote(str(pipe))} & wait"])
        with pytest.raises(DeliveryError, match="killed after 2 s"):
            try_out("--exec", command, TIMEOUT="2")
        assert heard.read(100) == b"started\n"
        until(lambda: heard.read(1) == b"")  # A child that lived on would keep the pipe open.


@pytest.mark.parametrize(
    ("flags", "variables", "cause"),
    [
        (["--exec", "false", "--exec", "sh -c 'kill $$'"], {}, "exit status 1; .*died of signal 15"),
        (["--exec", "./none swordfish"], {}, "--exec ./none: there is no such program"),
        (["--exec", ""], {}, "no such program"),
        (["--exec", "true 'swordfish"], {}, "no closing quotation"),
        (["--webhook", "swordfish"], {"URLS__LAB": "x"}, "neither a URL nor a name .* has: lab"),
        (["--webhook", "ftp://127.0.0.1/swordfish"], {}, "not a valid URL"),
        (["--webhook", "http://127.0.0.1:swordfish/"], {}, "not a valid URL"),
        (["--webhook", "a"], {"URLS__A": "http://127.0.0.1:0", "HEADERS__A__K": "swordfish\nX"}, "one line"),
        (["--webhook", "a"], {"URLS__A": "http://127.0.0.1:0", "HEADERS__A__K": "swordfish€"}, "ASCII"),
        ([], {"HEADERS__LAB__KEY": "swordfish"}, "headers for 'lab', but no such name"),
        (["--notify", "unheard://swordfish"], {}, "Apprise does not know"),
    ],
)
def test_a_mistake_is_named_without_the_secret(log, flags, variables, cause):
    with pytest.raises(LisaAlertsError, match=cause) as refusal:
        try_out(*flags, **variables)
    assert "swordfish" not in str(refusal.value) + log.getvalue()


def test_notify_without_apprise_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    with pytest.raises(LisaAlertsError, match="extra `notify`"):
        try_out("--notify", "json://127.0.0.1:0")


def test_a_reason_stays_one_line_of_a_message():
    reason = "thruster | stream other"
    _, body = message(SAMPLE.model_copy(update={"reason": reason}), None)
    assert reason in body.splitlines()


def test_the_title_says_that_a_merger_was_found_afterwards():
    changes = {"snr": None, "total_snr": 31.0, "milestones": (Milestone.SIGNIFICANT,)}
    title, _ = message(SAMPLE.model_copy(update=changes), None)
    assert title.endswith("became significant after its merger")

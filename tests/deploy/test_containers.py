"""The image, Compose file and Kubernetes manifests, as far as they can be checked without an engine."""

import json
import os
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

import kubernetes_validate
import pytest
import typer
import yaml

from lisa_alerts.cli import app as lisa_alerts
from lisa_alerts.config import load_settings
from lisa_replay.cli import app as lisa_replay
from tests.service.kafka.harness import get
from tests.service.pages.statuses import serving
from tests.tools import require

ROOT = Path(__file__).parents[2]
IMAGE = f"lisa-alerts:{version('lisa-alerts')}"
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
MANIFESTS = {
    document["kind"]: document
    for path in sorted((ROOT / "deploy/kubernetes").glob("*.yaml"))
    for document in yaml.safe_load_all(path.read_text())
}
POD = MANIFESTS["Deployment"]["spec"]["template"]
(CONTAINER,) = POD["spec"]["containers"]
PORT = load_settings().monitoring.port


def test_compose_accepts_the_file():
    result = subprocess.run([require("docker-compose"), "config"], cwd=ROOT, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_compose_publishes_on_loopback_only_and_mounts_what_exists():
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for volume in service.get("volumes", []):
            assert not volume.startswith(".") or (ROOT / volume.partition(":")[0]).is_dir()


def test_the_parts_of_compose_find_each_other():
    prometheus = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
    assert prometheus["scrape_configs"][0]["static_configs"] == [{"targets": [f"alerts:{PORT}"]}]
    assert SERVICES["alerts"]["ports"] == [f"127.0.0.1:{PORT}:{PORT}"]
    grafana = yaml.safe_load((ROOT / "deploy/grafana/provisioning/datasources/prometheus.yml").read_text())
    source = urlsplit(grafana["datasources"][0]["url"])
    assert SERVICES[source.hostname]["ports"][0].endswith(f":{source.port}")
    for name in ("alerts", "replay"):
        broker = parse(SERVICES[name]["command"])["bootstrap_servers"]
        assert f"://{broker}," in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert parse(SERVICES["replay"]["command"])["file"] == parse(SERVICES["simulate"]["command"])["output"]


def test_compose_runs_the_kafka_that_the_tests_do():
    tested = re.search(
        r"kafka_2.13</artifactId>\s*<version>(.*?)<", (ROOT / "deploy/kafka/pom.xml").read_text()
    )
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{tested[1]}"


def parse(command):
    """The parameters that the product reads from this command line, without running it."""
    program, name, *arguments = command
    group = typer.main.get_command({"lisa-alerts": lisa_alerts, "lisa-replay": lisa_replay}[program])
    return group.commands[name].make_context(name, arguments).params


@pytest.mark.parametrize("container", [CONTAINER, *(SERVICES[n] for n in ("alerts", "simulate", "replay"))])
def test_containers_run_commands_of_this_version(container):
    assert container["image"] == IMAGE
    assert any(parse(container["command"]).values())


def test_the_image_serves_on_its_exposed_port_and_not_as_root(monkeypatch):
    for name, value in re.findall(r"(LISA_ALERTS_\w+)=(\S+)", DOCKERFILE):
        monkeypatch.setenv(name, value)
    assert load_settings().monitoring.host == "0.0.0.0"
    instructions = dict(re.findall(r"^([A-Z]+) (.*)", DOCKERFILE, re.MULTILINE))
    assert "metrics_port" in parse(json.loads(instructions["CMD"]))
    assert instructions["EXPOSE"] == str(PORT)
    assert int(instructions["USER"].partition(":")[0]) > 0  # Kubernetes can vouch only for a number.


def test_a_user_without_an_account_or_a_home_can_still_load_the_libraries_of_sky_maps():
    script = (
        "import pwd; pwd.getpwuid = {}.__getitem__\n"
        "from lisa_alerts.cli import app; app(['config'], standalone_mode=False)\n"
        "import astropy.io.fits, astropy_healpix"
    )
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("HOME", "XDG_"))}
    result = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("kind", MANIFESTS)
def test_manifests_follow_the_kubernetes_schemas(kind):
    assert kubernetes_validate.validate(MANIFESTS[kind], "1.33", strict=True) == "1.33"


def test_the_manifests_select_the_pods_and_keep_a_spare():
    deployment, budget = MANIFESTS["Deployment"]["spec"], MANIFESTS["PodDisruptionBudget"]["spec"]
    assert deployment["selector"] == budget["selector"] == {"matchLabels": POD["metadata"]["labels"]}
    assert MANIFESTS["Service"]["spec"]["selector"] == POD["metadata"]["labels"]
    assert deployment["replicas"] > budget["minAvailable"] > 0


def test_the_service_accepts_the_config_map_and_finds_its_files(tmp_path):
    mounts = {mount["name"]: Path(mount["mountPath"]) for mount in CONTAINER["volumeMounts"]}
    name = Path(parse(CONTAINER["command"])["config"]).relative_to(mounts["settings"])
    (tmp_path / name).write_text(MANIFESTS["ConfigMap"]["data"][str(name)])
    kafka = load_settings(tmp_path / name).kafka
    assert kafka.secret_files["sasl.password"].parent == mounts["secrets"]
    assert Path(kafka.librdkafka["ssl.ca.location"]).parent == mounts["secrets"]


def test_probes_ask_for_routes_that_exist():
    assert CONTAINER["ports"] == [{"name": "http", "containerPort": PORT}]
    paths = [CONTAINER[f"{probe}Probe"]["httpGet"]["path"] for probe in ("startup", "liveness", "readiness")]
    paths += re.findall(rf":{PORT}(/\w+)", SERVICES["alerts"]["healthcheck"]["test"][-1])
    with serving() as site:
        site.ready = "no broker"
        assert [get(site.url + path[1:])[0] for path in paths] == [200, 200, 503, 503]

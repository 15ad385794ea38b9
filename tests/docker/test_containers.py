"""No container engine is used: the files are compared, and their commands run on this machine."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import yaml

from tests.docker.layout import (
    COMPOSE,
    DOCKER,
    eventually,
    fetch,
    mount,
    mounts,
    process,
    rooted,
    stages,
)
from tests.journal.cluster import NATS_SERVER
from tests.support.ports import free_ports

SERVICES = COMPOSE["services"]
GATEWAYS = [name for name, service in SERVICES.items() if "build" in service]
IMAGE = dict(stages()[-1])
OUR_PROGRAMS = Path(sys.executable).parent


def spare_ports():
    """Gives each host:port that it is asked for a different one."""
    return defaultdict(free_ports(10).pop)


def read_yaml(path):
    return yaml.safe_load((DOCKER / path).read_text())


def test_the_files_agree_on_paths_and_ports():
    assert len(stages()) == 2 and int(IMAGE["USER"].split(":")[0]) > 0
    for name, service in SERVICES.items():
        for outside in mounts(name).values():
            assert outside in COMPOSE["volumes"] or (DOCKER / outside).exists()
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    for name in GATEWAYS:
        settings = tomllib.loads((DOCKER / mounts(name)[json.loads(IMAGE["CMD"])[1]]).read_text())
        listening = [settings[table]["listen"].split(":")[1] for table in ("gateway", "http")]
        published = [port.split(":")[2] for port in SERVICES[name]["ports"]]
        assert listening == published == IMAGE["EXPOSE"].split()
        assert settings["gateway"]["data_dir"] == IMAGE["VOLUME"]
        assert mounts(name)[IMAGE["VOLUME"]] == name

    alone, group = read_yaml("prometheus/prometheus.yml")["scrape_configs"]
    host, port = alone["static_configs"][0]["targets"][0].split(":")
    assert host in tomllib.loads((DOCKER / "gateway.toml").read_text())["http"]["hosts"]
    assert [host, *group["dns_sd_configs"][0]["names"]] == GATEWAYS
    assert port == str(group["dns_sd_configs"][0]["port"]) == IMAGE["EXPOSE"].split()[1]

    source = read_yaml("grafana/provisioning/datasources/prometheus.yml")["datasources"][0]
    assert source["url"] == f"http://prometheus:{SERVICES['prometheus']['ports'][0].split(':')[2]}"
    folder = read_yaml("grafana/provisioning/dashboards/strikegate.yml")["providers"][0]
    assert list((DOCKER / mounts("grafana")[folder["options"]["path"]]).glob("*.json"))


def test_the_build_context_has_all_that_is_copied():
    kept = (DOCKER / "Dockerfile.dockerignore").read_text().split()
    copies = [rest for stage in stages() for instruction, rest in stage if instruction == "COPY"]
    sources = [
        name for rest in copies if not rest.startswith("--from") for name in rest.split()[:-1]
    ]
    assert sources and all(f"!{name}" in kept for name in sources)
    # The compiled build is tested in a copy that has no source.
    assert all((DOCKER.parent / name).exists() for name in sources if name != "strikegate")


@contextmanager
def container(name, root, ports, programs=OUR_PROGRAMS):
    """Runs the image's command until its health check passes. Gives the process and the address."""
    mount(name, root, ports)
    url = f"http://127.0.0.1:{ports[f'{name}:9880']}"
    environment = dict(rest.split("=") for key, rest in stages()[-1] if key == "ENV")
    environment |= {"PATH": str(programs), "STRIKEGATE_HEALTH_URL": f"{url}/healthz"}
    command = json.loads(IMAGE["ENTRYPOINT"]) + json.loads(rooted(IMAGE["CMD"], root))
    probe = json.loads(rooted(IMAGE["HEALTHCHECK"].partition("CMD")[2], root))
    if programs == OUR_PROGRAMS:
        probe[1] = DOCKER / "healthcheck.py"

    def probe_exits_with(status):
        done = subprocess.run(probe, env=environment, capture_output=True, check=False)
        assert done.returncode == status, done.stderr

    probe_exits_with(1)
    with process(command, root, name, environment) as running:
        eventually(lambda: probe_exits_with(0))
        yield running, url


def serves_and_stops(root, programs):
    with container("gateway", root, spare_ports(), programs) as (running, url):
        eventually(lambda: is_ready(url))
        assert fetch(f"{url}/console/main.js")[0] == 200
        ctl = programs / "strikegate", "ctl", "kill", "-c", root / "etc/strikegate/gateway.toml"
        subprocess.run(ctl, check=True, cwd=root)
        status = json.loads(fetch(f"{url}/api/v1/status")[1])
    assert status["stopped"] and running.returncode == 0
    assert all(json.loads(line) for line in (root / "gateway.log").read_text().splitlines())
    return status


def is_ready(url):
    assert fetch(f"{url}/readyz")[0] == 200


def test_the_images_command_serves_the_compose_settings(tmp_path):
    serves_and_stops(tmp_path, OUR_PROGRAMS)


def test_the_group_profile_has_a_standby_that_takes_over(tmp_path):
    ports = spare_ports()
    with ExitStack() as stack:
        for name in SERVICES["member-a"]["depends_on"]:
            mount(name, tmp_path / name, ports)
            flags = [rooted(word, tmp_path / name) for word in SERVICES[name]["command"]]
            stack.enter_context(process([NATS_SERVER, *flags], tmp_path, name))
        first, first_url = stack.enter_context(container("member-a", tmp_path / "a", ports))
        eventually(lambda: is_ready(first_url))
        _, url = stack.enter_context(container("member-b", tmp_path / "b", ports))

        def follows():
            assert fetch(f"{url}/readyz")[1].startswith("following")

        eventually(follows)
        metrics = fetch(f"{url}/metrics")[1]
        assert "strikegate_standby 1.0" in metrics and "strikegate_kill_switch" not in metrics
        assert json.loads(fetch(f"{url}/api/v1/status")[1])["ready"] is False
        assert fetch(f"{url}/api/v1/orders")[0] == 503
        first.kill()
        eventually(lambda: is_ready(url))
        assert "strikegate_takeovers_total 1.0" in fetch(f"{url}/metrics")[1]
        assert fetch(f"{url}/api/v1/orders")[0] == 200


@pytest.mark.skipif(
    not os.environ.get("STRIKEGATE_TEST_IMAGE"),
    reason="the image's build steps download and compile; set STRIKEGATE_TEST_IMAGE=1",
)
@pytest.mark.timeout(1800)
def test_the_images_own_steps_build_a_gateway_in_a_fresh_environment(tmp_path):
    folder, environment = tmp_path, dict(os.environ)
    for instruction, rest in (step for stage in stages() for step in stage):
        if instruction == "FROM" and folder != tmp_path:
            shutil.rmtree(folder)  # the last stage has no source
            folder = tmp_path
        elif instruction == "WORKDIR":
            (folder := Path(rooted(rest, tmp_path))).mkdir(parents=True, exist_ok=True)
        elif instruction == "ARG":
            environment.update([rest.split("=")])
        elif instruction == "COPY" and not rest.startswith("--from"):
            *sources, target = rooted(rest, tmp_path).split()
            for source in (DOCKER.parent / name for name in sources):
                (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / target)
        elif instruction == "RUN":
            line = rooted(rest, tmp_path).replace("10001", str(os.getuid()), 1)
            line = line.replace("10001", str(os.getgid())).replace("python ", f"{sys.executable} ")
            subprocess.run(line, shell=True, cwd=folder, env=environment, check=True)
    assert serves_and_stops(tmp_path, tmp_path / "opt/strikegate/bin")["build"] == "compiled"

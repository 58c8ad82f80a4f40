"""The deployment's files, checked by the programs that read them."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.support.deployment import NODES, ROOT, SERVICES, Deployment, compose, copy_deployment_files

PROMETHEUS = ROOT / "deploy/prometheus"
needs_promtool = pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")


def test_compose_accepts_the_national_profile_with_a_health_check_for_each_service(tmp_path):
    services = Deployment(tmp_path).services
    assert services.keys() == {*NODES, *SERVICES, "postgres", "prometheus", "alertmanager", "grafana"}
    assert all(service["healthcheck"]["test"] for service in services.values())
    for name in (*NODES, "postgres", "prometheus", "alertmanager", "grafana"):
        assert any(volume["type"] == "volume" for volume in services[name]["volumes"])
    mounted = [volume for service in services.values() for volume in service["volumes"] if volume["type"] == "bind"]
    assert [volume for volume in mounted if not (tmp_path / volume["source"]).exists()] == []
    beyond_loopback = {
        name for name, each in services.items() for port in each.get("ports", ()) if "host_ip" not in port
    }
    assert beyond_loopback == set(NODES)


def test_the_national_profile_has_no_default_password(tmp_path):
    copy_deployment_files(tmp_path / "bare")
    assert compose(tmp_path / "bare", "--profile", "national", "config", "-q").returncode != 0

    def passwords(folder):
        variables = [each.get("environment", {}) for each in Deployment(folder).services.values()]
        return [value for each in variables for name, value in each.items() if "PASSWORD" in name]

    found = passwords(tmp_path / "one") + passwords(tmp_path / "two")
    assert len(set(found)) == len(found) == 2 * (len(SERVICES) + 2)


def test_the_lab_profile_runs_as_written_and_judges_a_plan(tmp_path, cli):
    lab = Deployment(tmp_path, "lab")
    try:
        for name in sorted(lab.services, key=lambda name: name != "lab-nats"):
            lab.container(name).start()
        url = f"nats://127.0.0.1:{lab.ports['lab-nats', 0, 4222]}"
        assert cli("submit", ROOT / "examples/transmitters/failing/plan.toml", "--wait", "--nats", url).returncode == 1
    finally:
        lab.close()


@pytest.mark.parametrize("profile", ["lab", "national"])
def test_one_service_of_a_profile_builds_the_image_and_none_pulls_it(tmp_path, profile):
    ours = [each for each in Deployment(tmp_path, profile).services.values() if each["image"] == "bandwarden:local"]
    policies = sorted((each["pull_policy"], "build" in each) for each in ours)
    assert policies == [("build", True)] + [("never", False)] * (len(ours) - 1)


def test_the_console_takes_its_name_from_the_env_file(tmp_path):
    (tmp_path / ".env").write_text("BANDWARDEN_HTTP_ALLOWED_HOSTS=console.example\n")
    assert Deployment(tmp_path).services["archive"]["environment"]["BANDWARDEN_HTTP_ALLOWED_HOSTS"] == "console.example"


def test_the_services_can_read_the_authority_under_a_strict_umask(tmp_path):
    before = os.umask(0o077)
    try:
        assert (Deployment(tmp_path).credentials / "ca.pem").stat().st_mode & 0o004
    finally:
        os.umask(before)


def test_the_image_does_not_run_as_root():
    assert re.findall(r"^USER (\S+)", (ROOT / "deploy/Dockerfile").read_text(), re.MULTILINE) == ["10001"]


@pytest.mark.parametrize("unit", sorted((ROOT / "deploy/systemd").iterdir()), ids=lambda path: path.stem)
def test_a_systemd_unit_names_a_command_and_flags_that_exist(unit, cli):
    _, command, *arguments = shlex.split(re.search(r"^ExecStart=(.*)", unit.read_text(), re.MULTILINE)[1])
    usage = cli(command, "--help")
    assert usage.returncode == 0
    assert all(argument in usage.stdout for argument in arguments if argument.startswith("--"))


@needs_promtool
@pytest.mark.campaign
def test_promtool_accepts_the_configuration_and_passes_the_rule_tests():
    for arguments in (["check", "config", "prometheus.yml"], ["test", "rules", "rules_test.yml"]):
        done = subprocess.run(["promtool", *arguments], cwd=PROMETHEUS, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_rule_is_seen_to_fire_and_has_a_line_in_the_runbook():
    alerts = {rule["alert"] for rule in yaml.safe_load((PROMETHEUS / "rules.yml").read_text())["groups"][0]["rules"]}
    tests = yaml.safe_load((PROMETHEUS / "rules_test.yml").read_text())["tests"]
    assert {case["alertname"] for test in tests for case in test["alert_rule_test"] if "exp_alerts" in case} == alerts
    assert set(re.findall(r"^\| `(\w+)`", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE)) == alerts


def test_the_dashboards_are_those_that_their_builder_writes(tmp_path):
    subprocess.run([sys.executable, ROOT / "deploy/grafana/build_dashboards.py", tmp_path], check=True)
    committed = {path.name: path.read_text() for path in (ROOT / "deploy/grafana/dashboards").iterdir()}
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == committed

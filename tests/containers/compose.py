"""deploy/compose.yaml, set up as docs/deployment.md says."""

import json
import re
import shutil
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import podman
import yaml
from game import Game
from support import (
    REPOSITORY,
    Failure,
    eventually,
    expect,
    expect_warnings,
    request,
    request_json,
    run,
    say,
)

PROMETHEUS = "http://127.0.0.1:9091/api/v1"
SECRET = "only-for-this-run"


def container(service: str) -> str:
    return f"topup_{service}_1"


def compose(deploy: Path, *arguments: str) -> None:
    run("podman-compose", "--in-pod=false", "-f", deploy / "compose.yaml", *arguments)


def wait_until_healthy(service: str) -> None:
    # Podman leaves the timing of health checks to systemd.
    check = partial(run, "podman", "healthcheck", "run", container(service))
    eventually(f"{service}'s health check", check)


def up(deploy: Path) -> None:
    """Debian has neither Jaeger nor Grafana, so topup's spans go nowhere."""
    start = partial(compose, deploy, "up", "--detach", "--no-build", "--no-deps")
    start("nats", "postgres")
    wait_until_healthy("nats")
    wait_until_healthy("postgres")
    start("topup", "prometheus")
    ready = f"http://{podman.address(container('topup'))}:9090/readyz"
    eventually("topup to be ready", partial(request, ready))


def query(expression: str) -> list[Any]:
    return request_json(f"{PROMETHEUS}/query?{urlencode({'query': expression})}")[
        "data"
    ]["result"]


def expect_value(expression: str, wanted: int) -> None:
    expect(
        expression, [found["value"][1] for found in query(expression)], [str(wanted)]
    )


def expect_alerts(wanted: list[tuple[str, str]]) -> None:
    alerts = request_json(f"{PROMETHEUS}/alerts")["data"]["alerts"]
    found = [(alert["state"], alert["annotations"]["summary"]) for alert in alerts]
    expect("the alerts", found, wanted)


def expect_rules_evaluated(deploy: Path) -> None:
    shipped = yaml.safe_load((deploy / "prometheus/alerts.yaml").read_text())["groups"]
    loaded = request_json(f"{PROMETHEUS}/rules")["data"]["groups"]
    expect(
        "the rules",
        {rule["name"]: rule["health"] for group in loaded for rule in group["rules"]},
        {rule["alert"]: "ok" for group in shipped for rule in group["rules"]},
    )


def check_dashboard(deploy: Path) -> None:
    panels = json.loads((deploy / "grafana/topup.json").read_text())["panels"]
    queries = [each["expr"] for panel in panels for each in panel.get("targets", [])]
    filled = [re.sub(r"\$__(range|rate_interval)", "5m", each) for each in queries]
    answered = sum(bool(query(each)) for each in filled)
    if not answered:
        raise Failure("no query of the dashboard has data")
    say(
        f"  Prometheus takes the dashboard's {len(queries)} queries; {answered} have data"
    )


def check_alert(deploy: Path, game: Game) -> None:
    eventually("a scrape", partial(expect_value, "sum(topup_store_up)", 2))
    eventually("every rule to be evaluated", partial(expect_rules_evaluated, deploy))
    eventually("no alert", partial(expect_alerts, []))
    say("  Prometheus scrapes topup, evaluates every rule, and has no alert")

    run("podman", "stop", container("nats"))
    game.pay("with NATS stopped")
    firing = 'ALERTS{alertname="TopupStoreDown",alertstate="firing",store="nats"}'
    eventually("the alert, due in 2 minutes", partial(expect_value, firing, 1), 360)
    say("  TopupStoreDown fires")
    run("podman", "start", container("nats"))
    wait_until_healthy("nats")
    eventually("the alert to end", partial(expect_alerts, []))
    say("  with NATS back, it ends")


def check_reload(deploy: Path, game: Game) -> None:
    game.secret += "-changed"
    (deploy / "secrets/topup/dragon-4399-secret").write_text(game.secret)
    game.pay("under a secret that was changed on the host")


def check(scratch: Path) -> None:
    say("compose.yaml")
    deploy, secrets = scratch / "deploy", scratch / "deploy/secrets"
    leave_out = shutil.ignore_patterns("secrets")
    shutil.copytree(REPOSITORY / "deploy", deploy, ignore=leave_out)
    run(deploy / "make-secrets.sh", "compose", secrets, "dragon")
    (secrets / "topup/dragon-4399-secret").write_text(SECRET)
    (secrets / "topup/dragon-4399-secret").chmod(0o644)
    nats_user = (secrets / "nats/game-dragon.conf").read_text()
    game = Game(
        ingress="http://127.0.0.1:8080",
        api="http://127.0.0.1:8081",
        console="http://127.0.0.1:8082",
        nats="nats://127.0.0.1:4222",
        api_key=(secrets / "topup/dragon-api-key").read_text().strip(),
        secret=SECRET,
        nats_password=re.findall(r'password: "(\w+)"', nats_user)[0],
    )

    up(deploy)
    topup = container("topup")
    podman.expect_confined(topup, 65532)
    report = podman.topup(topup, "check", "--connect")
    expect_warnings(report, ["no TLS", "archive_mode is off", "no standby"])
    game.pay("through the published ports")
    check_alert(deploy, game)
    check_dashboard(deploy)
    check_reload(deploy, game)

    podman.expect_clean_stop(topup, 30)
    compose(deploy, "down")
    expect("containers after `down`", run("podman", "ps", "--all", "--quiet"), "")
    up(deploy)
    game.pay("after `down` and `up`")
    game.expect_books()
    podman.topup(topup, "audit")

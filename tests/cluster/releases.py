"""Steps that install, upgrade and roll back."""

import base64
import json
import os
import shutil
import time
from functools import partial

import database
import web
from backends import Subscriber, WebhookReceiver
from cluster import items, kubectl, pods
from games import Game
from manual import blocks, runbook
from support import Failure, eventually, expect, run, say
from world import IMAGE, World, pod_names

SERVICES = ["ingress", "worker", "reconciler", "api", "console"]


def expect_running(tag: str) -> None:
    """Every service has its copies, ready, and each on a node of its own."""
    found: dict[str, set[str]] = {service: set() for service in SERVICES}
    for pod in pods():
        name, status = (
            pod["metadata"]["name"],
            pod["status"].get("containerStatuses", []),
        )
        expect(
            f"{name}'s image", pod["spec"]["containers"][0]["image"], f"{IMAGE}:{tag}"
        )
        expect(f"{name} is ready", [each["ready"] for each in status], [True])
        found[name.split("-")[1]].add(pod["spec"]["nodeName"])
    for service, nodes in found.items():
        copies = kubectl(
            f"-n topup get deployment topup-{service} -o jsonpath={{.spec.replicas}}"
        )
        expect(f"the nodes of {service}", len(nodes), max(1, int(copies)))


def expect_refusal(world: World, command: str, cause: str, **variables: str) -> None:
    def state() -> object:
        files = kubectl("-n topup get configmap topup-games -o jsonpath={.data}")
        return pod_names(), files

    before = state()
    output = world.operator.run(command, exit_code=1, **variables)
    if cause not in output:
        raise Failure(f"`{command}` did not name {cause!r}:\n{output}")
    expect("the pods and files after a refusal", state(), before)


def wait_for_games_files() -> None:
    """Spares the two minutes that the docs allow a kubelet."""
    stamp = f"topup/files-wanted={time.time()}"
    kubectl("-n topup annotate pods --all --overwrite", stamp)
    files = json.loads(
        kubectl("-n topup get configmap topup-games -o jsonpath={.data}")
    )
    wanted = "".join(files[name] for name in sorted(files)).strip()

    def expect_files(pod: str) -> None:
        found = kubectl(f"-n topup exec {pod} -- sh -c", "cat /etc/topup/games/*.toml")
        expect(f"the games' files in {pod}", found, wanted)

    for pod in pod_names("ingress") | pod_names("console"):
        eventually("the new files", partial(expect_files, pod), 120)
    # topup looks at them every 2 s.
    time.sleep(4)


def new_game(
    world: World, name: str, channel: str, backend: Subscriber | WebhookReceiver
) -> Game:
    secret = world.operator.secret(f"platforms/{name}-{channel}-secret")
    return Game(
        name,
        channel,
        secret,
        world.operator.secret(f"api-keys/{name}-api-key"),
        backend,
    )


def make_secrets(world: World, url: str = database.URL) -> None:
    operator, authority = world.operator, world.cluster.authority
    webhook_secret = f"whsec_{base64.b64encode(os.urandom(32)).decode()}"
    operator.set_secret("webhooks/tiger", webhook_secret)
    operator.set_secret("stores/database-url", url)
    operator.set_secret("stores/ca.pem", authority.certificate.read_text())
    for channel in ["dragon-4399", "tiger-4399", "tiger-cubejoy"]:
        operator.set_secret(f"platforms/{channel}-secret", os.urandom(16).hex())
    for file in authority.sign("tls", "/CN=pay", "DNS:pay.example.com"):
        shutil.copy(file, operator.folder)
    operator.run(blocks("deployment", "Installing")[1])


def let_backends_in() -> None:
    def expect_api(status: int) -> None:
        expect(
            "the api's answer",
            web.ask("http://topup-api.topup/", seconds=2).status,
            status,
        )

    expect_api(0)
    labels = [f"topup/{label}=true" for label in ["games", "operators", "monitoring"]]
    kubectl("label namespace backends", *labels)
    eventually("the labels to let the backends in", partial(expect_api, 404))


def install(world: World) -> None:
    operator, authority = world.operator, world.cluster.authority
    names = [f"DNS:nats-{n}.nats{end}" for n in range(3) for end in ["", ".topup"]]
    certificate, key = authority.sign("nats", "/CN=nats", *names)
    legacy = "--without-secrets" not in run(world.old, "check", "--help")
    operator.values["image"] |= {"tag": "old", "legacy": legacy}
    with world.step(f"installing {world.old}"):
        operator.run(*blocks("deployment", "Checking in CI"))
        make_secrets(world)
        files = f"tls.crt={certificate},tls.key={key},ca.crt={authority.certificate}"
        kubectl(f"-n topup create secret generic nats-tls --from-file={files}")
        operator.run(blocks("deployment", "Installing")[2])
        expect_running("old")
        let_backends_in()
        subscriber = Subscriber(
            "dragon", operator.nats_login("game-dragon"), world.logs
        )
        receiver = WebhookReceiver(operator.secret("webhooks/tiger"))
        world.start_paying(new_game(world, "dragon", "4399", subscriber))
        world.start_paying(new_game(world, "tiger", "4399", receiver))


def schema() -> list[str]:
    # Lines that begin with a backslash hold a random key.
    dump = run("pg_dump", "--schema-only", "topup").splitlines()
    return [line for line in dump if not line.startswith("\\")]


def upgrade(world: World) -> None:
    with world.step("upgrading, with a change that restarts NATS too"):
        before = schema()
        world.operator.values["image"] |= {"tag": "new", "legacy": False}
        world.operator.values["nats"]["maxFileStore"] = "8GB"
        world.operator.run(*blocks("deployment", "Applying a change"))
        expect_running("new")
        if schema() == before:
            say(
                "  there was nothing to migrate, so no rollback across a migration is tried"
            )
        else:
            expect_refusal(world, runbook("Rolling back")[0], "too new", revision="1")
            say("  it migrated, and a rollback across that stops at its hook")
        expect(
            "failed stop hooks",
            items("-n topup events --field-selector reason=FailedPreStopHook"),
            [],
        )
        expect_own_secrets()
        eventually("spans", partial(expect_spans, world))


def expect_own_secrets() -> None:
    wanted = {
        "ingress": "platforms stores",
        "worker": "stores webhooks",
        "reconciler": "platforms stores",
        "api": "api-keys platforms stores",
        "console": "operators platforms stores",
    }
    for service, folders in wanted.items():
        found = kubectl(
            f"-n topup exec {min(pod_names(service))} -- ls /etc/topup/secrets"
        )
        expect(f"the secrets of {service}", found.split(), folders.split())
    say("  each service has only its own secrets")


def expect_spans(world: World) -> None:
    if not pod_names("ingress") & world.traced_pods.copy():
        raise Failure(f"no span names an ingress pod, only {world.traced_pods}")
    say("  spans name their pod")


def roll_back(world: World) -> None:
    with world.step(
        "two bad releases, then a good one after the workers were stopped, and its rollback"
    ):
        typo = "upgrade --set games.tiger.coins_per_yaun=10"
        expect_refusal(world, typo, "coins_per_yaun")
        no_user = "upgrade --set secrets.nats=topup-webhooks"
        expect_refusal(world, no_user, "routes.conf")
        history = json.loads(
            run("helm", "history", "topup", "-n", "topup", "-o", "json")
        )
        (good,) = [each["revision"] for each in history if each["status"] == "deployed"]
        # An autoscaler leaves a service at 0, so the upgrade must start it again.
        kubectl("-n topup scale deployment topup-worker --replicas=0")
        world.operator.run(
            "upgrade --set services.worker.resources.limits.memory=600Mi"
        )
        expect_running("new")
        expect("the workers' memory", workers_memory(), {"600Mi"})
        world.operator.run(*runbook("Rolling back"), revision=str(good))
        expect_running("new")
        expect("the workers' memory", workers_memory(), {"512Mi"})


def workers_memory() -> set[str]:
    containers = [pod["spec"]["containers"][0] for pod in pods("worker")]
    return {container["resources"]["limits"]["memory"] for container in containers}


def add_game(world: World) -> None:
    operator = world.operator
    with world.step("adding a game with a recipe"):
        before = pod_names()
        operator.run("deploy/make-secrets.sh split deploy/secrets phoenix")
        operator.set_secret("platforms/phoenix-acme-secret", os.urandom(16).hex())
        channel = {"platform": "acme", "app_id": "1001"}
        operator.values["games"]["phoenix"] = {
            "api_key": {"file": "../secrets/api-keys/phoenix-api-key"},
            "coins_per_yuan": 10,
            "nats_consumer": True,
            "channels": {
                "acme": channel
                | {"secret": {"file": "../secrets/platforms/phoenix-acme-secret"}}
            },
        }
        (recipe,) = blocks("recipes", "2. Say the same in a file", "toml")
        operator.values["recipes"] = {"acme": recipe}
        operator.run(
            *blocks("deployment", "Checking in CI"), "apply_secrets", "upgrade"
        )
        wait_for_games_files()
        expect("the pods", pod_names(), before)
        subscriber = Subscriber(
            "phoenix", operator.nats_login("game-phoenix"), world.logs
        )
        world.start_paying(new_game(world, "phoenix", "acme", subscriber))

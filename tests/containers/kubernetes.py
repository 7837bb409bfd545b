"""The dev overlay, as far as podman plays it."""

from functools import partial
from pathlib import Path

import podman
from game import Game
from kubelet import Cluster, Pod
from support import REPOSITORY, eventually, expect, expect_warnings, run, say


def start(cluster: Cluster, kind: str) -> None:
    pods = cluster.pods(kind)
    for pod in pods:
        cluster.play(pod)
    for pod in pods:
        eventually(f"{pod.name}'s probes", pod.probe)
        user = pod.template["spec"]["securityContext"]["runAsUser"]
        podman.expect_confined(pod.container, user, pod.spec["name"] != "postgres")
    say(f"  confined, and passing their probes: {', '.join(pod.name for pod in pods)}")


def migrate(cluster: Cluster) -> None:
    (job,) = cluster.pods("Job")
    cluster.play(job)
    for _ in range(job.workload["spec"]["backoffLimit"]):
        if run("podman", "wait", job.container) == "0":
            break
        run("podman", "start", job.container)
    expect("the Job's exit code", run("podman", "wait", job.container), "0")
    say("  the Job has migrated")


def stop_with_hook(pod: Pod) -> None:
    hook = pod.spec["lifecycle"]["preStop"]["exec"]["command"]
    run("podman", "exec", "--detach", pod.container, *hook)

    def expect_exit() -> None:
        state = podman.inspect(pod.container)["State"]
        expect(pod.name, (state["Running"], state["ExitCode"]), (False, 0))

    grace = pod.template["spec"]["terminationGracePeriodSeconds"]
    eventually("the stop hook to end the server", expect_exit, grace)


def check(scratch: Path) -> None:
    say("the dev overlay")
    overlay = REPOSITORY / "deploy/kubernetes/overlays/dev"
    cluster = Cluster(run("kubectl", "kustomize", overlay), scratch / "volumes")
    start(cluster, "StatefulSet")
    migrate(cluster)
    start(cluster, "Deployment")
    pods = {
        pod.name: pod
        for pod in cluster.pods("StatefulSet") + cluster.pods("Deployment")
    }
    topup = partial(podman.topup, pods["topup-ingress-0"].container)
    known = ["no TLS", "data_checksums", "archive_mode", "no standby", "sync_interval"]
    expect_warnings(topup("check", "--connect"), known)

    game = Game(
        ingress=f"http://{cluster.endpoint('topup-ingress', 'http')}",
        api=f"http://{cluster.endpoint('topup-api', 'http')}",
        console=f"http://{cluster.endpoint('topup-console', 'http')}",
        nats=f"nats://{cluster.endpoint('nats', 'client')}",
        api_key="dev-only-dragon-api-key",
        secret="dev-only",
        nats_password="dev-only",
    )
    game.pay("through the Services' pods")
    stop_with_hook(pods["nats-2"])
    game.pay("after its stop hook ended one NATS server")
    game.expect_books()
    run("podman", "start", pods["nats-2"].container)
    for pod in pods.values():
        eventually(f"{pod.name}'s probes", pod.probe)
    topup("audit")

    for pod in cluster.pods("Deployment"):
        grace = pod.template["spec"]["terminationGracePeriodSeconds"]
        podman.expect_clean_stop(pod.container, grace)
    say("  that server is back, and each service exits with 0 on SIGTERM")

"""Does for `podman kube play` what it leaves undone: controllers, Services, volumes and probes.

A pod's containers and security context reach podman as they were rendered, less the list of ports.
"""

import base64
import copy
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import podman
import yaml
from support import Failure, request, run

NETWORK = "cluster"


@dataclass
class Pod:
    name: str
    workload: Any

    @property
    def template(self) -> Any:
        return self.workload["spec"]["template"]

    @property
    def spec(self) -> Any:
        (only,) = self.template["spec"]["containers"]
        return only

    @property
    def container(self) -> str:
        return f"{self.name}-{self.spec['name']}"

    def address(self, port: str) -> str:
        ports = {each["name"]: each["containerPort"] for each in self.spec["ports"]}
        return f"{podman.address(self.container)}:{ports[port]}"

    def probe(self) -> None:
        for kind in ["startupProbe", "livenessProbe", "readinessProbe"]:
            match self.spec.get(kind):
                case {"httpGet": {"port": port, "path": path}}:
                    request(f"http://{self.address(port)}{path}")
                case {"exec": {"command": command}}:
                    run("podman", "exec", self.container, *command)
                case None if kind != "readinessProbe":
                    pass
                case other:
                    raise Failure(f"can't run {self.name}'s {kind}: {other}")


class Cluster:
    def __init__(self, rendered: str, folder: Path) -> None:
        self.objects = list(yaml.safe_load_all(rendered))
        self.folder = folder
        run("podman", "network", "create", NETWORK)

    def all(self, kind: str) -> list[Any]:
        return [each for each in self.objects if each["kind"] == kind]

    def get(self, kind: str, name: str) -> Any:
        for each in self.all(kind):
            if each["metadata"]["name"] == name:
                return each
        raise Failure(f"the overlay has no {kind} named {name}")

    def pods(self, kind: str) -> list[Pod]:
        return [
            Pod(f"{workload['metadata']['name']}-{number}", workload)
            for workload in self.all(kind)
            for number in range(workload["spec"].get("replicas", 1))
        ]

    def services(self, pod: Pod) -> list[str]:
        labels = pod.template["metadata"]["labels"].items()
        return [
            service["metadata"]["name"]
            for service in self.all("Service")
            if service["spec"]["selector"].items() <= labels
        ]

    def endpoint(self, service: str, port: str) -> str:
        """Where a Service's port leads."""
        ports = self.get("Service", service)["spec"]["ports"]
        (target,) = [each["targetPort"] for each in ports if each["name"] == port]
        for pod in self.pods("Deployment") + self.pods("StatefulSet"):
            if service in self.services(pod):
                return pod.address(target)
        raise Failure(f"the Service {service} selects no pod")

    def files(self, source: Any) -> dict[str, bytes]:
        match source:
            case {"configMap": {"name": name}}:
                data = self.get("ConfigMap", name)["data"]
                return {key: text.encode() for key, text in data.items()}
            case {"secret": {"name": name} | {"secretName": name}}:
                data = self.get("Secret", name)["data"]
                return {key: base64.b64decode(text) for key, text in data.items()}
            case {"projected": {"sources": sources}}:
                return dict(x for each in sources for x in self.files(each).items())
            case {"emptyDir": _}:
                return {}
        raise Failure(f"can't make the volume {source}")

    def volume(self, pod: Pod, name: str, source: Any) -> Any:
        """A folder that root and the pod's fsGroup own, with the volume's modes."""
        group = pod.template["spec"]["securityContext"].get("fsGroup", 0)
        folder = self.folder / pod.name / name
        folder.mkdir(parents=True, exist_ok=True)
        os.chown(folder, 0, group)
        folder.chmod(0o2775)
        (settings,) = source.values()
        for file, content in self.files(source).items():
            (folder / file).write_bytes(content)
            (folder / file).chmod(settings.get("defaultMode", 0o644))
        return {"name": name, "hostPath": {"path": str(folder), "type": "Directory"}}

    def play(self, pod: Pod) -> None:
        played = copy.deepcopy(pod.template) | {"apiVersion": "v1", "kind": "Pod"}
        played["metadata"]["name"] = pod.name
        volumes = {each.pop("name"): each for each in played["spec"].get("volumes", [])}
        for claim in pod.workload["spec"].get("volumeClaimTemplates", []):
            volumes[claim["metadata"]["name"]] = {"emptyDir": {}}
        played["spec"]["volumes"] = [self.volume(pod, *x) for x in volumes.items()]
        # Podman would publish each on the host, where the pods would clash.
        played["spec"]["containers"][0].pop("ports", None)
        # A crash must fail the run, where a restart would hide it.
        played["spec"]["restartPolicy"] = "Never"

        names = self.services(pod)
        if (governing := pod.workload["spec"].get("serviceName")) in names:
            names.append(f"{pod.name}.{governing}")
        aliases = ",".join(f"alias={name}" for name in names)
        network = f"--network={NETWORK}:{aliases}".rstrip(":")
        run("podman", "kube", "play", network, "-", stdin=yaml.safe_dump(played))

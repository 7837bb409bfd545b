"""An operator's folder, in which the commands of the docs run as they are written."""

import re
import shutil
import subprocess
import textwrap
from pathlib import Path
from typing import Any

import yaml
from cluster import HERE
from support import REPOSITORY, Failure


def blocks(page: str, heading: str, language: str = "sh") -> list[str]:
    text = (REPOSITORY / f"docs/{page}.md").read_text()
    section = re.search(rf"(?ms)^##+ {re.escape(heading)}\n(.*?)(?=^##|\Z)", text)
    if not section:
        raise Failure(f"docs/{page}.md has no section {heading!r}")
    found = re.findall(rf"(?ms)^ *```{language}\n(.*?)^ *```", section[1])
    return [textwrap.dedent(block) for block in found]


def runbook(heading: str) -> list[str]:
    return blocks("operations", heading)


class Operator:
    def __init__(self, folder: Path, log: Path) -> None:
        self.folder, self.log = folder, log
        leave_out = shutil.ignore_patterns("secrets")
        shutil.copytree(REPOSITORY / "deploy", folder / "deploy", ignore=leave_out)
        self.secrets = folder / "deploy/secrets"
        self.values: Any = yaml.safe_load((HERE / "values.yaml").read_text())

    def secret(self, path: str) -> str:
        return (self.secrets / path).read_text().strip()

    def set_secret(self, path: str, text: str) -> None:
        (self.secrets / path).parent.mkdir(parents=True, exist_ok=True)
        (self.secrets / path).write_text(text)

    def nats_login(self, user_file: str) -> tuple[str, str]:
        user, password = re.findall(r'"(.*?)"', self.secret(f"nats/{user_file}.conf"))[
            :2
        ]
        return user, password

    def run(self, *commands: str, exit_code: int = 0, **variables: str | Path) -> str:
        (self.folder / "values.yaml").write_text(yaml.safe_dump(self.values))
        settings = [f"{name}={value}" for name, value in variables.items()]
        script = "\n".join([*runbook("Before you start"), *commands])
        done = subprocess.run(
            ["env", "EDITOR=true", *settings, "bash", "-euo", "pipefail", "-c", script],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        shown = "\n".join([*commands, done.stdout])
        with self.log.open("a") as log:
            print(shown, file=log)
        if done.returncode != exit_code:
            raise Failure(f"exited with {done.returncode}, not {exit_code}:\n{shown}")
        return done.stdout

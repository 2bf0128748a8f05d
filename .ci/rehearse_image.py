"""Runs the Dockerfile's own install and start commands without a Docker engine.

They run in an empty folder that stands for /opt, with just the files that the Dockerfile copies. The
base image, its apt packages and the change of user are not rehearsed.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def build(root: Path) -> dict[str, tuple[list[str], Path, dict[str, str]]]:
    """Follow the instructions, and return each stage's start command, folder and environment."""
    text = (ROOT / "docker/Dockerfile").read_text().replace("\\\n", " ").replace("/opt/", f"{root}/")
    admitted = {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}
    environment["PATH"] = f"{Path(sys.base_prefix, 'bin')}:{os.defpath}"
    folder, stage, entrypoint, stages = root, "", [], {}
    for word, rest in re.findall(r"^([A-Z]+) +(.*)$", text, re.MULTILINE):
        if word == "FROM":
            stage = rest.split()[-1]
        elif word in ("ENV", "ARG"):
            environment |= dict(each.split("=") for each in rest.replace("$PATH", environment["PATH"]).split())
        elif word == "WORKDIR":
            folder = Path(rest)
            folder.mkdir(parents=True, exist_ok=True)
        elif word == "COPY":
            *sources, target = (each for each in rest.split() if not each.startswith("--"))
            for source in sources:
                assert source in admitted, f".dockerignore hides {source}"
                if (ROOT / source).is_dir():
                    shutil.copytree(
                        ROOT / source, folder / target, ignore=shutil.ignore_patterns("*.so", "__pycache__")
                    )
                else:
                    shutil.copy(ROOT / source, folder / target)
        elif word == "RUN" and "apt-get" not in rest:
            subprocess.run(rest, shell=True, check=True, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        elif word == "ENTRYPOINT":
            entrypoint = json.loads(rest)
        elif word == "CMD":
            stages[stage] = entrypoint + json.loads(rest), folder, environment | {"HOME": str(root)}
    return stages


def check_lab(command: list[str], folder: Path, environment: dict[str, str]) -> None:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [each.replace("0.0.0.0", "127.0.0.1") for each in command] + [f"--port={port}", "--allow-root"]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as lab:
        try:
            for _ in range(120):
                try:
                    opener.open(f"http://127.0.0.1:{port}/api/contents")
                except urllib.error.HTTPError as refusal:
                    assert refusal.code == 403, refusal
                    print("JupyterLab starts, and refuses a request without its token.")
                    return
                except OSError:
                    time.sleep(0.5)
                else:
                    sys.exit("JupyterLab answered without a token.")
            sys.exit("JupyterLab did not start.")
        finally:
            lab.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        stages = build(Path(scratch))
        command, folder, environment = stages["command"]
        table = subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE, text=True)
        print(table.stdout)
        assert "8 of 8 rows agree" in table.stdout
        check_lab(*stages["lab"])

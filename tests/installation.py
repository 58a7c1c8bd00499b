"""Install qckit as a user would, in a new environment outside the checkout. Run every example and the server there.

python -m tests.installation [wheel | git]

`git` installs what is committed, from the checkout's file URL.
"""

import json
import os
import re
import socket
import subprocess
import sys
import urllib.request
import venv
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "QCKIT_"))}
PASSPHRASE = "the passphrase of a test"
WITHOUT_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def main(source):
    with TemporaryDirectory() as name:
        os.chdir(name)
        qckit = install(source)
        examples = run_examples(qckit)
        use_server(qckit)
        os.chdir(ROOT)
    print(f"Installed from {source}: {examples} examples gave HTML and PDF, and the server ran one of them.")


def call(*command, allowed=(0,), typed="", **variables):
    environment = ENVIRONMENT | variables
    done = subprocess.run(command, env=environment, input=typed, capture_output=True, encoding="utf-8", check=False)
    if done.returncode not in allowed:
        sys.exit(f"{command} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def install(source):
    """Return the path of the installed command."""
    pip = (sys.executable, "-m", "pip", "--disable-pip-version-check")
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(*pip, "wheel", "--no-deps", "--no-build-isolation", ROOT)
        (package,) = Path.cwd().glob("*.whl")
    venv.create("env")
    scripts = Path.cwd() / "env" / ("Scripts" if os.name == "nt" else "bin")
    python = scripts / ("python.exe" if os.name == "nt" else "python")
    call(*pip, "--python", python, "install", "--no-compile", "--constraint", ROOT / "requirements.txt", package)
    return scripts / "qckit"


def run_examples(qckit):
    """Return how many there are."""
    examples = sorted(study.parent.name for study in (ROOT / "examples").glob("*/study.toml"))
    for example in examples:
        call(qckit, "init", example, "--example", example)
    call(qckit, "run", *examples, allowed=(0, 1, 3))
    call(qckit, "audit", "verify")
    records = list(Path().glob("reports/*/record.json"))
    titles = {json.loads(record.read_bytes())["title"] for record in records}
    reports = [record.with_name(f"report.{kind}") for record in records for kind in ("html", "pdf")]
    if len(titles) != len(examples) or not all(report.is_file() for report in reports):
        sys.exit(f"Only these examples gave reports: {titles}")
    return len(examples)


def use_server(qckit):
    store = ("--store", "site")
    call(qckit, "signer", "add", "analyst", "--name", "Test Analyst", "--role", "author", *store, typed=PASSPHRASE)
    token = call(qckit, "signer", "token", *store, typed=f"analyst\n{PASSPHRASE}\n").strip()
    with serving(qckit, *store) as address:
        fetch(address, "/healthz")
        fetch(address, "/api/openapi.json")
        for page in ("/log-in", "/help/"):
            files = re.findall(r'(?:href|src)="(/static/[^"]+)"', fetch(address, page).decode())
            if not files:
                sys.exit(f"{page} has no style sheet.")
            for file in files:
                fetch(address, file)
        fetch(address, "/help/pictures/inbox.png")
        call(qckit, "run", "release", "--store", address, "--out", "from-site", QCKIT_TOKEN=token)
    if not Path("from-site/report.pdf").is_file():
        sys.exit("The run on the server gave no PDF.")


@contextmanager
def serving(qckit, *options):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [qckit, "serve", "--port", str(port), *options]
    with subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            if not server.stdout.readline().startswith("Serving"):
                sys.exit("The server did not start.")
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def fetch(address, path):
    """Return the answer's body. Any status of 400 or more raises an error."""
    with WITHOUT_PROXY.open(address + path, timeout=60) as answer:
        if answer.url != address + path:
            sys.exit(f"{path} led to {answer.url}.")
        return answer.read()


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "wheel")

"""The commands and the Python API against a server on loopback."""

import errno
import io
import shutil
import socket
import subprocess
import threading
from pathlib import Path

import pytest

import qckit
from qckit import Refusal, cli
from qckit.api import administration
from qckit.api.configuration import read_configuration
from qckit.api.remote import RemoteSite
from tests.audit.lab import ADMIN, APPROVER, AUTHOR, HEAD, REVIEWER, RULES
from tests.support import analysis, write_study
from tests.web.sites import INSPECTOR, events, free_port, serving, settings_for, token_of


@pytest.fixture
def site(people, monkeypatch):
    monkeypatch.setenv("QCKIT_TOKEN", token_of(AUTHOR))
    with serving(people.store) as running:
        yield running.settings.address


def study(folder, input="r.csv", **files):
    files = {name.replace("_", "."): f"{HEAD}\n{row}\n" for name, row in files.items()}
    return write_study(folder, [analysis("qc", "results@1", input)], RULES, files=files)


def test_a_lots_whole_life_on_each_database_names_the_people(people, database, monkeypatch, capsys, tmp_path):
    administration.move(people.store, settings_for(tmp_path / "site", **database))

    def command(person, line, typed=(), status=0):
        monkeypatch.setenv("QCKIT_TOKEN", token_of(person, url))
        monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{word}\n" for word in typed or person)))
        assert cli.exit_status(line.split()) == status, capsys.readouterr().err
        return capsys.readouterr().out

    with serving(tmp_path / "site", **database) as site:
        url = people.store = site.settings.address
        monkeypatch.setenv("QCKIT_STORE", url)
        monkeypatch.setenv("QCKIT_TOKEN", token_of(AUTHOR))
        failed = people.run("2.6")
        assert people.run("1.2").record["verdict"] == "inconclusive"
        evidence = people.file("oos.txt", "The dilution was wrong.")
        command(REVIEWER, f"resolve {failed.record['id']} --as invalid --cause Dilution --evidence {evidence}")
        command(APPROVER, f"approve {failed.run.folder.parent / 'spec.toml'} --product testimab")
        monkeypatch.setenv("QCKIT_TOKEN", token_of(AUTHOR))
        good = people.run("1.2", formats=("html",))
        id = good.record["id"]
        assert (good.record["verdict"], good.record["provenance"]["user"]) == ("conforms", "author") and id in good.html
        command(AUTHOR, f"reason {id} Retested")
        command(AUTHOR, f"sign {id} --meaning authored --format html")
        command(AUTHOR, f"sign {id} --meaning reviewed", typed=REVIEWER, status=2)
        command(REVIEWER, f"sign {id} --meaning reviewed --format html")
        command(APPROVER, f"sign {id} --meaning approved --format html")
        command(APPROVER, f"disposition {id} --lot A --as released")
        assert "certificate.html" in command(APPROVER, f"certificate {id} --lot A --sign --format html")
        command(ADMIN, "signer add new --name New --role author", typed=("a new passphrase", *ADMIN))
        for line in ("status", "lot A"):
            assert "released by Example Approver" in command(INSPECTOR, line)
        for line in (f"replay {id}", "audit verify", "audit log --lot A", "signer list", f"export {id} --out one.zip"):
            command(INSPECTOR, line)
        command(INSPECTOR, f"reason {id} No", status=2)
        assert qckit.audit_verify("one.zip").damage == []
        since_the_move = qckit.audit_log()[events("store-moved")[0].sequence :]
    assert {event.user for event in since_the_move} == {"admin", "author", "reviewer", "approver", "inspector"}


def test_a_refusal_is_the_same_as_on_a_folder_and_is_recorded(site, tmp_path):
    path = study(tmp_path / "s", r_csv="A,a,-999,%")
    found = []
    for store in (site, tmp_path / "alone"):
        with pytest.raises(Refusal) as caught:
            qckit.run_study(path, store=store)
        found.append(caught.value.problems)
    assert found[0] == found[1] and [event.user for event in events("refusal")] == ["author"]


def test_only_the_files_that_a_study_reads_are_sent(site, tmp_path):
    (tmp_path / "shared.csv").write_text(f"{HEAD}\nB,a,2.6,%\n")
    path = study(tmp_path / "s", ["r*.csv", "../shared.csv"], r1_csv="A,a,1,%", r2_csv="C,a,1,%", private_csv="")
    run = qckit.run_study(path, store=site, formats=["json"])
    sent = {"study.toml", "spec.toml", "r1.csv", "r2.csv", "../shared.csv"}
    assert run.verdict == "does-not-conform" and set(events("upload")[0].details["objects"]) == sent
    (tmp_path / "shared.csv").write_text("not a table")
    with pytest.raises(Refusal):
        qckit.run_study(path, store=site)
    # The attempt is on file, but a file from outside is not stored for a run that is refused.
    assert set(events("upload")[1].details["objects"]) == sent - {"../shared.csv"}


def test_a_file_that_cannot_be_read_here_is_never_left_out(site, tmp_path, monkeypatch):
    path = study(tmp_path / "s", "r*.csv", r1_csv="A,a,1,%", r2_csv="B,a,2.6,%")
    opened = Path.open

    def held_by_a_spreadsheet(path, *arguments, **keys):
        if path.name == "r2.csv":
            raise PermissionError(13, "Permission denied")
        return opened(path, *arguments, **keys)

    monkeypatch.setattr(Path, "open", held_by_a_spreadsheet)
    with pytest.raises(Refusal, match=r"r2\.csv: the file cannot be opened"):
        qckit.run_study(path, store=site)
    assert events("run") == []


@pytest.mark.parametrize(
    "writer",
    [
        "qckit.api.remote_runs.TemporaryFile",
        "werkzeug.formparser.SpooledTemporaryFile",
        "qckit.services.uploads.TemporaryDirectory",
    ],
)
def test_a_full_temporary_disk_is_named_at_each_step_of_an_upload(site, tmp_path, monkeypatch, writer):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(writer, full)
    with pytest.raises(Refusal, match="temporary folder is full"):
        qckit.run_study(study(tmp_path / "s", r_csv="A,a,1,%"), store=site)


def test_an_answer_that_ends_in_its_headers_counts_as_none(monkeypatch):
    monkeypatch.setenv("QCKIT_TOKEN", "qckit_example")

    def die_while_answering():
        with server.accept()[0] as connection:
            connection.recv(65536)
            connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Ty")

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=die_while_answering).start()
        with pytest.raises(Refusal, match="the answer was cut short"):
            RemoteSite(f"http://127.0.0.1:{server.getsockname()[1]}").about()


def test_an_address_is_never_taken_for_a_folder(lab, tmp_path, monkeypatch):
    monkeypatch.setenv("QCKIT_TOKEN", "qckit_example")
    path = study(tmp_path / "s", r_csv="A,a,1,%")
    closed = f"http://127.0.0.1:{free_port()}"
    mistyped = (closed.removeprefix("http://"), closed.replace("://", "//"), closed.replace("//", ""), "[::1]:8750/")
    for store in (closed, Path(closed), closed.upper(), closed.replace("http", "postgresql"), "http://", *mistyped):
        with pytest.raises(Refusal) as caught:
            qckit.run_study(path, store=store)
        assert caught.value.problems[0].code in ("site-unavailable", "no-store")
    assert [path.name for path in tmp_path.iterdir()] == ["s"]
    with pytest.raises(Refusal, match="plain HTTP"):
        RemoteSite("http://qc.example.org")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('listen = "0.0.0.0"', "plain HTTP"),
        ('url = "http://qc.example.org"', "https://"),
        ('[log_in.provider]\nissuer = "http://id.example.org"\nclient_id = "a"\nclient_secret = "b"', "https://"),
        ("[log_in]\nidle_minuts = 5", "idle_minuts"),
        ("[limits]\nworkers = 0", "limits.workers"),
        ('time_zone = "Europe/Atlantis"', "time zone"),
        ('[tls]\ncertificate = "none.pem"\nkey = "none.key"', "not there"),
        ("port = ", "TOML"),
    ],
)
def test_a_bad_configuration_is_refused(lab, text, words):
    with pytest.raises(Refusal, match=words):
        read_configuration(str(lab.file("site.toml", text)))


def test_tls_is_served_and_its_certificate_is_checked(people, tmp_path, monkeypatch, capfd):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=example -keyout key.pem -out own.pem"
    subprocess.run(["openssl", *new.split(), "-addext", "subjectAltName=IP:127.0.0.1"], check=True, capture_output=True)
    monkeypatch.setenv("QCKIT_TOKEN", token_of(AUTHOR))
    with serving(people.store, tls={"certificate": "own.pem", "key": "key.pem"}) as site:
        url = site.settings.address
        with pytest.raises(Refusal, match="not trusted"):
            qckit.audit_head(url)
        with pytest.raises(Refusal):
            qckit.audit_head(url.replace("https", "http"))
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "own.pem"))
        monkeypatch.setattr("qckit.api.remote._CONNECT_SECONDS", 10)
        with socket.create_connection(("127.0.0.1", site.settings.port)):  # A caller who says nothing.
            assert url.startswith("https://") and qckit.audit_head(url) == qckit.audit_head()
    assert "Traceback" not in capfd.readouterr().err

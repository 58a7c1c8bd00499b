import errno
import io
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, date, datetime

import pypdf
import pytest

import qckit
from qckit.cli import exit_status
from tests.audit.actions import audit_report
from tests.audit.lab import AUTHOR, text_of


@pytest.mark.parametrize(
    "statement",
    ["DELETE FROM events", "UPDATE events SET user = 'x'", "INSERT OR REPLACE INTO events SELECT * FROM events"],
)
def test_the_trail_is_append_only(lab, statement):
    lab.run("1")
    with closing(sqlite3.connect(lab.store / "trail.sqlite")) as database, pytest.raises(sqlite3.IntegrityError):
        database.execute(statement)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("UPDATE events SET user = 'x' WHERE sequence = 2", "Event 2 has been changed"),
        ("UPDATE events SET body = '[1' WHERE sequence = 2", "Event 2 has been changed"),
        ("UPDATE events SET body = x'ff00', time = 3 WHERE sequence = 2", "Event 2 has been changed"),
        ("""UPDATE events SET body = '{"objects":{"a":[]},"product":1,"lots":1}' WHERE sequence = 2""", "Event 2"),
        ("UPDATE events SET kind = 'signature' WHERE sequence = 2", "Event 2 has been changed"),
        ("DELETE FROM events WHERE sequence = 1", "missing"),
        ("DELETE FROM events WHERE sequence = 2", "missing"),
        ("DELETE FROM events", "empty"),
    ],
)
def test_tampering_shows_and_nothing_runs_on_it(lab, statement, words):
    lab.run("2.37"), lab.run("B,a,1,%")
    lab.sql(statement)
    assert words in lab.damage()
    assert exit_status(["audit", "log", "--lot", "A"]) == exit_status(["audit", "verify"]) == 1
    with pytest.raises(qckit.Refusal, match="trail is damaged"):
        lab.run("1.9")
    assert words in lab.damage()


def test_the_head_on_a_report_shows_a_trail_cut_short(lab):
    lab.run("B,a,1,%")
    result = lab.run("2.37", formats=["html"])
    head = qckit.audit_log()[-2].hash
    assert head in result.html and qckit.audit_verify(head=head).damage == []
    lab.sql("DELETE FROM events WHERE sequence > 2")
    assert "is not in the chain" in qckit.audit_verify(head=head).damage[0]
    assert "No event names" in qckit.audit_verify().warnings[0]


def test_a_damaged_file_is_named_and_an_earlier_record_is_never_passed_over(lab):
    result = lab.run("2.37")
    lab.spoil(sha256 := qckit.audit_log()[-1].details["objects"]["record.json"])
    assert sha256 in lab.damage() and result.record["id"] in lab.damage()
    with pytest.raises(qckit.Refusal, match="has been changed"):
        lab.run("1.9")
    (lab.store / "objects" / sha256[:2] / sha256).unlink()
    assert "is missing" in lab.damage()


def test_a_trail_that_is_no_database_is_damage(lab):
    lab.run("1")
    (lab.store / "trail.sqlite").write_bytes(b"x" * 5000)
    assert "trail.sqlite" in lab.damage()


@pytest.mark.parametrize("emptied", [False, True])
def test_a_lost_trail_is_not_started_anew(lab, emptied):
    lab.run("2.37")
    trail = lab.store / "trail.sqlite"
    trail.write_bytes(b"") if emptied else trail.unlink()
    with pytest.raises(qckit.Refusal, match="lost its trail"):
        lab.run("1.9")


def test_a_clock_that_ran_backwards_is_flagged(lab, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr("qckit.storage.store.utc_now", lambda: "2999-01-01T00:00:00.000000+00:00")
        lab.run("1")
    assert "clock has run backwards" in lab.run("B,a,1,%").record["cautions"][0]
    assert exit_status(["audit", "verify"]) == exit_status(["audit", "log"]) == 0
    assert capsys.readouterr().out.count("clock ran backwards") == 2


@pytest.mark.parametrize("writes", range(6))
def test_a_full_disk_leaves_a_sound_store_and_no_report(lab, monkeypatch, capsys, writes):
    lab.run("1")
    left = iter(range(writes))

    def fsync(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    (lab.folder / "n1/r.csv").write_text("lot,attribute,value,unit\nB,a,1.5,%\n")
    monkeypatch.setattr("os.fsync", fsync)
    status = exit_status(["run", "n1", "--out", "out", "--format", "html"])
    assert (status == 0) == (lab.folder / "out").exists() == ("CONFORMS" in capsys.readouterr().out)
    assert status in (0, 2) and lab.damage() == "" and not list(lab.folder.rglob(".partial*"))


def test_the_log_filters_and_renders(staffed):
    first, _ = staffed.run("1.0"), staffed.run("B,a,1,%", product={"name": "othermab"})
    staffed.sign(first, "authored", AUTHOR)
    with pytest.raises(qckit.Refusal):
        staffed.run("1..2")

    def kinds(**filters):
        return [event.kind for event in qckit.audit_log(**filters)]

    assert kinds(lot="a") == kinds(record=first.record["id"]) == ["run", "signature", "issue"]
    assert kinds(product="othermab") == ["run"] and kinds(product="testimab")[-1] == "refusal"
    assert kinds(user="author") == ["enrolment", "signature"] and kinds(lot="B", product="testimab") == []
    today = datetime.now(UTC).date()
    assert kinds(since=date(2000, 1, 1), until=today) == kinds() and kinds(until=date(2000, 1, 1)) == []
    documents = audit_report("log", lot="A")
    for text in (text_of(documents), pypdf.PdfReader(documents.paths[1]).pages[0].extract_text()):
        assert first.record["id"] in text and "Example Author" in text and "othermab" not in text


def test_an_account_is_named_where_there_is_no_pwd_module(lab, monkeypatch):
    monkeypatch.setitem(sys.modules, "pwd", None)
    monkeypatch.setattr("os.getlogin", lambda: "Änne")
    lab.run("1")
    assert qckit.audit_log()[-1].user == "Änne" and lab.damage() == ""


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize(
    ("command", "stages"),
    [
        ("audit verify", ["Checking stored files [", "Checking events ["]),
        ("run n1 --format html", ["Writing the record", "Drawing the reports"]),
        ("qualify --format html", ["Running known-answer cases [", "Drawing the report"]),
    ],
)
def test_long_work_shows_progress_on_a_terminal_only(lab, monkeypatch, command, stages, terminal):
    lab.run("1.0")
    errors = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr("sys.stderr", errors)
    monkeypatch.setattr("qckit.cli.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr("qckit.procedures.names", lambda: ["results@1"])
    assert exit_status(command.split()) == 0
    assert all(stage in errors.getvalue() for stage in stages) if terminal else errors.getvalue() == ""


def test_the_log_and_the_status_name_the_lot_that_failed_and_a_damaged_log_says_so(lab, capsys):
    lab.run("A,a,1.0,% B,a,2.37,%")
    for command in (["audit", "log"], ["status"]):
        assert exit_status(command) == 0 and "does not conform: lot B" in capsys.readouterr().out
    lab.sql("UPDATE events SET user = 'another' WHERE sequence = 2")
    assert exit_status(["audit", "log", "--lot", "A"]) == 1 and "Event 2 has been changed" in capsys.readouterr().err

"""Moving, attaching, backing up and restoring."""

import io
import shutil
import threading
import time

import pytest

import qckit
from qckit import Refusal, cli
from qckit.api import administration
from qckit.api.connection import call
from qckit.api.files import export_record
from qckit.audit.stamps import stamp_head
from qckit.audit.verify import verify
from qckit.model.people import Credentials
from qckit.services import access, certificates, lots, replay, signers
from qckit.services.requests import OfRecord
from qckit.storage.site import open_site_store
from tests.audit.lab import ADMIN, APPROVER, AUTHOR, Lab
from tests.storage.authority import openssl, running_authority
from tests.support import ROOT, document
from tests.web.sites import application, events, log_in, serving, settings_for


def configuration(lab, name, database):
    return str(lab.file("site.toml", document({"store": str(lab.folder / name), **database})))


def test_a_new_site_gets_its_first_administrator_once(lab, database, monkeypatch):
    enrol = ["site", "enrol", "it1", "--name", "Example", "--config", configuration(lab, "site", database)]
    monkeypatch.setattr("sys.stdin", io.StringIO("a long passphrase\n" * 2))
    assert [cli.exit_status(enrol) for _ in range(2)] == [0, 2]
    client = application(lab.folder / "site", **database).test_client()
    assert log_in(client, ("it1", "a long passphrase")).status_code == 303


def test_the_first_releases_store_moves_with_every_hash_and_signature(lab, database, capsys):
    old = shutil.copytree(ROOT / "tests/audit/format-1/store", lab.store)
    before = qckit.audit_log()
    signatures = qckit.audit_verify().signatures
    move = ["site", "move", str(old), "--config", configuration(lab, "site", database)]
    assert cli.exit_status(move) == 0 and f"{signatures} signatures" in capsys.readouterr().out
    with open_site_store(settings_for(lab.folder / "site", **database)) as store:
        after = list(store.log.after(0))
        record = next(event.record for event in after if event.kind == "run")
        assert replay.replay_record(store, None, OfRecord(record)).differences == []
    assert after[: len(before)] == before and after[-1].details["head"] == before[-1].hash
    with pytest.raises(Refusal, match="read-only, since it was moved"):
        lab.run("2.6")
    assert qckit.audit_log() == before and cli.exit_status(move) == 2


def test_a_damaged_store_is_not_moved_and_stays_open(lab, database):
    lab.spoil(lab.run("1.0").record["inputs"][0]["sha256"])
    with pytest.raises(Refusal, match="has been changed"):
        administration.move(lab.store, settings_for(lab.folder / "site", **database))
    assert lab.run("B,a,1.0,%", title="Another").record["verdict"] == "conforms"


def test_a_backup_of_a_busy_site_restores_and_verifies(staffed, database, request):
    lab = staffed
    lab.clear(lab.run("1.0"))
    settings = settings_for(lab.folder / "site", **database)
    administration.move(lab.store, settings)
    stop = threading.Event()

    def keep_busy():
        with open_site_store(settings) as store:
            while not stop.wait(0.01):
                store.append("author", "issue", {"objects": store.put({"file": str(store.log.count()).encode()})})

    busy = threading.Thread(target=keep_busy)
    busy.start()
    try:
        backup = administration.back_up(settings, lab.folder / "backup")
    finally:
        stop.set()
        busy.join()
    assert (backup.damage, backup.warnings, backup.signatures) == ([], [], 7)
    with pytest.raises(Refusal, match="already has a store"):
        administration.restore(lab.folder / "backup", settings)

    empty = {"database": {"url": request.getfixturevalue("postgres").new_database()}} if database else {}
    with open_site_store(settings) as store:
        too_late = store.log.head().hash
    restore = ["site", "restore", str(lab.folder / "backup"), "--config", configuration(lab, "new", empty), "--head"]
    assert [cli.exit_status([*restore, head]) for head in (too_late, backup.head)] == [2, 0]
    with open_site_store(settings_for(lab.folder / "new", **empty)) as store:
        assert (store.log.head().kind, store.log.head().previous) == ("store-restored", backup.head)


def test_one_damaged_file_does_not_stop_the_backup_of_all_else(lab):
    spoilt = lab.run("1.0").record["inputs"][0]["sha256"]
    lab.spoil(spoilt)
    backup = administration.back_up(settings_for(lab.store), lab.folder / "backup")
    assert backup.head == qckit.audit_head() and len(backup.damage) == 1 and spoilt in backup.damage[0]
    with pytest.raises(Refusal, match="is missing"):
        administration.restore(lab.folder / "backup", settings_for(lab.folder / "new"))


def test_a_damaged_page_of_a_sites_trail_is_a_finding(lab):
    lab.run("1.0")
    trail = lab.store / "trail.sqlite"
    trail.write_bytes(b"x" * 16 + trail.read_bytes()[16:])
    assert cli.exit_status(["site", "verify", "--store", str(lab.store)]) == 1


def test_no_event_of_a_site_names_the_servers_account(lab, monkeypatch):
    monkeypatch.setattr("os.getlogin", lambda: "it-person")
    application(lab.store)
    administration.enrol_first(settings_for(lab.store), Credentials(*ADMIN), "Example")
    administration.back_up(settings_for(lab.store), lab.folder / "backup")
    assert [event.user for event in qckit.audit_log()] == ["(the server)", "it-person", "it-person"]


def test_a_revoked_signer_who_comes_through_the_provider_is_an_event(staffed):
    identity = access.Identity("https://id.example.org", "7")
    with open_site_store(settings_for(staffed.store)) as store:
        access.log_in(store, Credentials(*AUTHOR), "127.0.0.1", identity)
        call(None, signers.revoke_signer, signers.RevocationRequest(AUTHOR[0], "Left", Credentials(*ADMIN)))
        assert access.log_in_by_provider(store, identity, "127.0.0.1") is None
    assert "author, who is revoked" in events("refused-access")[0].details["cause"]


def test_a_row_that_the_databases_owner_has_changed_is_found(staffed, postgres, capsys):
    database = {"database": {"url": postgres.new_database()}}
    administration.move(staffed.store, settings_for(staffed.folder / "site", **database))
    command = ["site", "verify", "--config", configuration(staffed, "site", database)]
    assert cli.exit_status(command) == 0
    change = "ALTER TABLE events DISABLE TRIGGER append_only; UPDATE events SET \"user\" = 'other' WHERE sequence = 3"
    postgres.sql(change, "keeper", database["database"]["url"].rpartition("/")[2])
    assert cli.exit_status(command) == 1 and "Event 3 has been changed" in capsys.readouterr().out


def test_the_server_has_the_head_stamped_and_a_rewritten_trail_then_shows(lab):
    lab.run("2.6")
    head = qckit.audit_head()
    with running_authority(lab.folder / "tsa") as authority:
        stamps = {"url": authority.url, "authority": str(authority.certificates)}
        with serving(lab.store, time_stamps=stamps) as site:
            deadline = time.monotonic() + 60
            while not events("time-stamp") and time.monotonic() < deadline:
                time.sleep(0.05)
            with site.store() as store:
                assert stamp_head(store, "again") is None, "the head has not moved"
                found = verify(store)
                token = store.objects.path(events("time-stamp")[0].details["objects"]["token.der"])
    assert (found.damage, found.warnings) == ([], [])
    assert b"OK" in openssl(lab.folder / "tsa", f"ts -verify -digest {head} -token_in -in {token} -CAfile root.pem")
    lab.rewrite(lambda trail: [event for event in trail if event.kind != "run"])
    assert "stamps a head that is not in the chain" in lab.damage()
    first = qckit.audit_log()[0].hash
    lab.rewrite(lambda trail: [event._replace(body=event.body.replace(head, first)) for event in trail])
    assert "is for another hash" in lab.damage()


def test_a_site_with_a_bad_logo_does_not_start(lab):
    with pytest.raises(Refusal, match=r"logo\.png"):
        application(lab.store, branding={"logo": str(lab.file("logo.png", "no picture"))})


@pytest.fixture
def other(staffed):
    (staffed.folder / "other").mkdir()
    return Lab(staffed.folder / "other").enrol()


def attach(site, other, by=APPROVER):
    return administration.attach(other.store, settings_for(site.store), "Old PC", Credentials(*by))


def release(lab, result, lot):
    request = certificates.DispositionRequest(result.record["id"], lot, "released", Credentials(*APPROVER))
    call(lab.store, certificates.dispose_of_lot, request)


def test_an_attached_stores_failure_holds_the_lot_until_it_is_resolved(staffed, other):
    failed = other.run("2.6")
    with pytest.raises(Refusal, match="role approver"):
        attach(staffed, other, ADMIN)
    assert attach(staffed, other).is_closed
    with pytest.raises(Refusal, match="read-only"):
        other.run("B,a,2.6,%")
    held = staffed.run("1.2")
    assert (
        held.record["verdict"] == "inconclusive"
        and held.record["history"]["results"][0]["record"] == failed.record["id"]
    )
    staffed.invalidate(failed)
    assert staffed.run("1.2").record["verdict"] == "conforms"
    assert call(None, replay.replay_record, OfRecord(held.record["id"])).differences == []
    found = qckit.audit_verify()
    assert (found.damage, found.warnings) == ([], []) and attach(staffed, other).attached.records == 0


def test_an_attached_failure_stops_a_record_that_was_made_before(staffed, other):
    other.run("A,a,2.6,% B,a,2.7,%")
    approved = staffed.clear(staffed.run("1.2"))
    released = staffed.clear(staffed.run("B,a,1.2,%"))
    release(staffed, released, "B")
    attach(staffed, other)
    with pytest.raises(Refusal, match="not signed"):
        release(staffed, approved, "A")
    assert [one.lot for one in call(None, lots.store_status, lots.StatusRequest()).lots if one.alarm] == ["B"]


def test_what_was_settled_there_stays_settled_with_its_signatures(staffed, other):
    other.invalidate(other.run("2.6"))
    good = other.clear(other.run("1.2"))
    release(other, good, "A")
    unsigned = other.run("B,a,1.0,%")
    attach(staffed, other)
    statuses = {one.lot: (one.waits_for, one.alarm) for one in call(None, lots.store_status, lots.StatusRequest()).lots}
    assert statuses["A"] == (None, None) and "new run" in statuses["B"][0]
    assert staffed.run("1.2").record["verdict"] == "conforms"
    assert qckit.audit_verify(export_record(good.record["id"])).damage == []
    with pytest.raises(Refusal, match="attached store Old PC"):
        staffed.sign(unsigned, "authored", AUTHOR)
    with pytest.raises(Refusal, match="attached store Old PC"):
        call(None, certificates.certify_lot, certificates.CertificateRequest(good.record["id"], "A"))
    staffed.rewrite(
        lambda trail: [event._replace(body=event.body.replace("Wrong dilution", "Other")) for event in trail]
    )
    assert "(invalidation" in staffed.damage()
    staffed.rewrite(lambda trail: [event for event in trail if event.kind != "attachment"])
    assert "no signed attachment" in staffed.damage()


def test_another_stores_decision_clears_nothing_that_the_site_knows(staffed, other):
    staffed.run("2.6")
    other.invalidate(other.run("2.6"))
    release(other, other.clear(other.run("1.2")), "A")
    assert [event.kind for event in attach(staffed, other).attached.left_out] == ["invalidation", "disposition"]
    assert staffed.run("1.2").record["verdict"] == "inconclusive" and staffed.damage() == ""
    with pytest.raises(Refusal, match="this very store"):
        attach(staffed, staffed)

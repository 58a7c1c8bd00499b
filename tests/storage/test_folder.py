import errno
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import qckit
from qckit.storage import disk, locks
from qckit.storage.folder import open_folder_store
from tests.support import ROOT, analysis, refused, rule, run

STEP = [analysis("qc", "results@1", "r.csv")]
RULES = [rule("qc/a", "<= 2")]
TABLE = {"r.csv": "lot,attribute,value\nA,a,1\n"}
linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux")

# A file system that grants every lock, or none, as some shares do.
BROKEN_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
int fcntl64(int file, int command, ...) {
    va_list rest;
    va_start(rest, command);
    struct flock *lock = va_arg(rest, void *);
    if (command == F_GETLK) { lock->l_type = F_UNLCK; return 0; }
    if (command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK) { errno = ENOLCK; return ANSWER; }
    return ((int (*)(int, int, ...)) dlsym(RTLD_NEXT, "fcntl64"))(file, command, lock);
}
"""


@pytest.fixture
def store(tmp_path):
    run(tmp_path, STEP, RULES, files=TABLE)
    return tmp_path / "store"


@linux
@pytest.mark.parametrize("folder_mode", [0o2770, 0o770, 0o700])
def test_everything_in_a_store_has_its_folders_group_rights_whatever_the_umask(tmp_path, folder_mode):
    store = tmp_path / "store"
    store.mkdir()
    if os.getuid() == 0:
        os.chown(store, -1, 4321)
    store.chmod(folder_mode)
    before = os.umask(0o077)
    try:
        run(tmp_path, STEP, RULES, files=TABLE)
    finally:
        os.umask(before)
    for name in ("trail.sqlite", "index.sqlite"):
        assert stat.S_IMODE((store / name).stat().st_mode) == folder_mode & 0o660
    for path in (store / "objects", *store.glob("objects/*")):
        assert stat.S_IMODE(path.stat().st_mode) == folder_mode
    assert {stat.S_IMODE(path.stat().st_mode) for path in store.glob("objects/*/*")} == {0o444}
    if folder_mode & stat.S_IWGRP:
        assert {path.stat().st_gid for path in store.rglob("*")} == {store.stat().st_gid}


@linux
@pytest.mark.skipif(not shutil.which("gcc"), reason="the simulation needs a C compiler")
@pytest.mark.parametrize("answer", [0, -1])
def test_nothing_is_written_where_locks_do_not_work(store, tmp_path, answer):
    (tmp_path / "locks.c").write_text(BROKEN_LOCKS)
    subprocess.run(
        ["gcc", "-shared", "-fPIC", f"-DANSWER={answer}", "-o", "locks.so", "locks.c"], cwd=tmp_path, check=True
    )
    code = """
import sys, pathlib, qckit
from qckit.storage.folder import open_folder_store
for folder, by in zip(sys.argv[1:], (None, "someone")):
    try:
        with open_folder_store(pathlib.Path(folder), started_by=by) as store:
            store.append("someone", "reason", {})
    except qckit.Refusal as refusal:
        print(refusal.problems[0].code)
"""
    head = qckit.audit_head(store)
    environment = os.environ | {"LD_PRELOAD": str(tmp_path / "locks.so")}
    said = subprocess.check_output(
        [sys.executable, "-c", code, store, tmp_path / "new"], env=environment, cwd=ROOT, timeout=60
    )
    assert said.split() == [b"no-locks", b"no-locks"]
    assert qckit.audit_head(store) == head and not any((tmp_path / "new").iterdir())


def test_the_trial_with_a_second_process_passes_on_a_local_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_kernel_keeps_a_second_writer_out", lambda _: False)
    locks.check_locks(tmp_path)
    assert not any(tmp_path.iterdir())


@linux
def test_a_share_that_keeps_its_locks_to_one_machine_is_refused_but_can_be_verified(store, tmp_path, monkeypatch):
    share = store.rename(tmp_path / "a share")
    place = str(share).replace(" ", "\\040")
    (tmp_path / "mounts").write_text(f"/dev/a / ext4 rw 0 0\nfiles:/qc {place} nfs rw,nolock,hard 0 0\n")
    monkeypatch.setattr(locks, "_MOUNTS", tmp_path / "mounts")
    assert "mounted with nolock" in refused(tmp_path / "second", STEP, RULES, files=TABLE, store=share)
    assert qckit.audit_verify(share).damage == []
    locks.check_locks(tmp_path)


def test_the_trail_is_synchronised_in_full(store):
    with open_folder_store(store) as opened:
        assert opened.log._one("PRAGMA synchronous") == 3


def test_a_changed_byte_in_any_page_is_damage_or_changes_no_event(store):
    trail = store / "trail.sqlite"
    sound = trail.read_bytes()
    events = qckit.audit_log(store)
    size = int.from_bytes(sound[16:18], "big")
    places = [page + offset for page in range(0, len(sound), size) for offset in range(14)]
    places += [*range(14, 60), *range(64, 114), *range(size - 900, size, 17), *range(len(sound) - 900, len(sound), 17)]
    damaged = 0
    # Bytes 60 to 63 hold the store's format, and a higher one is taken for a later release's.
    for place in places:
        for changed in ((sound[place] + 1) % 256, sound[place] ^ 0x80):
            trail.write_bytes(sound[:place] + bytes([changed]) + sound[place + 1 :])
            if qckit.audit_verify(store).damage:
                damaged += 1
            else:
                assert qckit.audit_log(store) == events, place
    assert damaged > len(places) / 2


def test_a_store_killed_at_birth_is_not_called_damaged_and_can_be_started(tmp_path):
    store = tmp_path / "store"
    code = """
import os, pathlib, sys
from qckit.storage import folder, store
store.Store.start = lambda *_: os._exit(9)
folder.open_folder_store(pathlib.Path(sys.argv[1]), started_by="someone").__enter__()
"""
    assert subprocess.run([sys.executable, "-c", code, store], cwd=ROOT).returncode == 9
    with pytest.raises(qckit.Refusal, match="no store here yet"):
        qckit.audit_verify(store)
    run(tmp_path, STEP, RULES, files=TABLE)
    assert qckit.audit_verify(store).damage == []
    (store / "trail.sqlite").write_bytes(b"")
    assert "emptied" in qckit.audit_verify(store).damage[0]


def test_a_full_store_is_not_called_damaged(store):
    with pytest.raises(qckit.Refusal, match="disk is full") as caught, open_folder_store(store) as opened:
        opened.log._one("PRAGMA max_page_count = 1")
        opened.append("someone", "reason", {"reason": "long " * 9000})
    assert caught.value.problems[0].code == "cannot-write" and qckit.audit_verify(store).damage == []


def test_a_store_of_a_later_release_is_not_called_damaged(store):
    with open_folder_store(store) as opened:
        opened.log.set_format(99)
    with pytest.raises(qckit.Refusal, match="later qckit"):
        qckit.audit_verify(store)


@pytest.mark.parametrize(
    ("is_there", "words"),
    [
        (lambda path: path.parent.name.startswith("qckit-"), "temporary folder is full"),
        (lambda path: path.name == "record.json", "output folder's disk is full"),
        (lambda path: path.parent.name == "objects", "store's disk is full"),
    ],
)
def test_the_full_disk_is_named(tmp_path, monkeypatch, is_there, words):
    real = open

    def opening(path, mode="r", *rest, **keys):
        if mode in ("wb", "xb") and is_there(Path(path)):
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, mode, *rest, **keys)

    monkeypatch.setattr(Path, "open", opening)
    monkeypatch.setattr("builtins.open", opening)
    assert words in refused(tmp_path, STEP, RULES, files=TABLE)


def test_a_rename_outlasts_a_scanner_that_holds_the_file(tmp_path, monkeypatch):
    real = Path.rename
    held = set()

    def renaming(source, target):
        if source not in held:
            held.add(source)
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return real(source, target)

    monkeypatch.setattr(Path, "rename", renaming)
    monkeypatch.setattr(disk, "_PAUSES_SECONDS", [0])
    assert run(tmp_path, STEP, RULES, files=TABLE).record["verdict"] == "conforms" and len(held) > 3

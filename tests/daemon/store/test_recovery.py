import json
import random
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvhotspot.config.errors import InputError
from pvhotspot.daemon.store.guard import StoreError
from pvhotspot.daemon.store.queries import read_verdicts
from support.stores import fill, opened, some_verdict, stored_seqs

DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "header zeroed": lambda data: bytes(100) + data[100:],
    "pages overwritten": lambda data: data[:4096] + b"\xa5" * (len(data) - 4096),
    "table renamed": lambda data: data.replace(b"announcements", b"announcemenxs"),
    "column renamed": lambda data: data.replace(b"first_seq", b"firsu_seq"),
    "noise": lambda data: random.Random(1).randbytes(len(data)),
}


@pytest.fixture(autouse=True)
def no_housekeeping(monkeypatch):
    """So that the WAL keeps what a test has put there."""
    monkeypatch.setattr("pvhotspot.daemon.store.verdicts._IDLE_S", 600)


@pytest.fixture
def unchecked(monkeypatch):
    """As if the database were too large to be checked at the start."""
    monkeypatch.setattr("pvhotspot.daemon.store.database.MAX_CHECKED_BYTES", 0)


@pytest.fixture
def path(tmp_path):
    """A closed store of 30 verdicts."""
    with opened(tmp_path) as store:
        fill(store, 30)
    return store.path


def set_aside(folder):
    return {file.name: file.read_bytes() for file in folder.glob("verdicts.db.damaged-*/*")}


def crashed_copy(store, folder):
    """The files as a kill would leave them. Copying from this process would drop SQLite's locks."""
    subprocess.run(["cp", "-r", store.path.parent, folder], check=True)
    return folder


def pretend_reboot(monkeypatch):
    monkeypatch.setattr("pvhotspot.daemon.store.mark._boot_id", lambda: "b" * 36)


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_database_is_set_aside_and_seq_goes_on(path, damage):
    damaged = DAMAGE[damage](path.read_bytes())
    path.write_bytes(damaged)
    with opened(path.parent) as store:
        assert store.replacements == 1
        assert fill(store, 1) == [31]
        lost = [seq for first, last in store.lost for seq in range(first, last + 1)]
        assert sorted(stored_seqs(store) + lost) == list(range(1, 32))
        assert (lost == []) == (damage in ("header zeroed", "table renamed", "column renamed"))
    assert set_aside(path.parent)["verdicts.db"] == damaged


def test_a_second_loss_does_not_overwrite_the_first(path):
    for content in (b"first", b"second"):
        path.write_bytes(content)
        with opened(path.parent) as store:
            assert store.last_seq == 30
    assert {file.read_bytes() for file in path.parent.glob("*/verdicts.db")} == {b"first", b"second"}


@pytest.mark.parametrize("lose", [lambda path: path.unlink(), lambda path: path.write_bytes(b"")])
def test_the_wal_is_set_aside_too_and_its_verdicts_are_saved(tmp_path, lose):
    with opened(tmp_path / "live") as store:
        fill(store, 3)
        folder = crashed_copy(store, tmp_path / "crashed")
    wal = (folder / "verdicts.db-wal").read_bytes()
    lose(folder / "verdicts.db")
    with opened(folder) as store:
        assert (fill(store, 1), stored_seqs(store)) == ([4], [1, 2, 3, 4])
    assert set_aside(folder)["verdicts.db-wal"] == wal


def test_a_damaged_verdict_is_lost_alone_and_no_older_one_stands_in(tmp_path):
    with opened(tmp_path) as store:
        for outcome in ("pass", "fail", "pass"):
            store.append(some_verdict("other" if store.last_seq == 2 else "A", verdict=outcome))
    store.path.write_bytes(store.path.read_bytes().replace(b'"verdict":"fail"', b'"verdict":"pass"'))
    with pytest.raises(InputError, match="seq 2 does not match its checksum"):
        list(read_verdicts(store.path))
    for losses in (1, 0):  # it is told once
        with opened(tmp_path) as store:
            with pytest.raises(StoreError, match="seq 2 is lost"):
                store.latest("A")
            assert [json.loads(text)["seq"] for text in store.since(1, 1)] == [3]
            assert (store.lost, store.losses, store.replacements, store.fault) == (((2, 2),), losses, 0, None)


@pytest.mark.parametrize("largest_checked", [0, 10**9])
def test_any_flipped_bit_in_a_row_spares_the_others_or_names_them(path, monkeypatch, largest_checked):
    monkeypatch.setattr("pvhotspot.daemon.store.database.MAX_CHECKED_BYTES", largest_checked)
    files = {file: file.read_bytes() for file in path.parent.iterdir()}
    with opened(path.parent) as store:
        published = store.since(0, 30)
    start = files[path].index(published[14].encode())

    @settings(max_examples=25)
    @given(st.integers(-27, 3), st.integers(0, 7))  # the row's length, key, header and columns come first
    def flip(offset, bit):
        for file, content in files.items():
            file.write_bytes(content)
        damaged = bytearray(files[path])
        damaged[start + offset] ^= 1 << bit
        path.write_bytes(damaged)
        with opened(path.parent) as store:
            served = store.since(0, 100)
            lost = [published[seq - 1] for first, last in store.lost for seq in range(first, last + 1)]
        assert sorted(served + lost) == sorted(published)
        assert len(lost) <= 1

    flip()


def test_a_destroyed_page_costs_its_verdicts_alone(path, unchecked):
    data = path.read_bytes()
    start = data.index(b'"cell_id":"C15"') // 4096 * 4096
    on_it = [seq for seq in range(1, 31) if b'"cell_id":"C%d"' % seq in data[start : start + 4096]]
    path.write_bytes(data[:start] + b"\xa5" * 4096 + data[start + 4096 :])
    others = [seq for seq in range(1, 31) if seq not in on_it]
    damaged = []
    assert [verdict.seq for verdict in read_verdicts(path, on_damage=damaged.append)] == others
    assert damaged == on_it
    with opened(path.parent) as store:
        assert (stored_seqs(store), store.lost) == (others, ((on_it[0], on_it[-1]),))
        assert (fill(store, 1), store.replacements) == ([31], 0)


def test_damage_that_stops_new_verdicts_sets_the_database_aside_untouched(path, unchecked):
    with closing(sqlite3.connect(path)) as connection:
        ((page,),) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'verdicts_by_cell'")
    data = path.read_bytes()
    damaged = data[: (page - 1) * 4096] + b"\xa5" * 4096 + data[page * 4096 :]
    path.write_bytes(damaged)
    with opened(path.parent) as store:
        store.choose("strict")
        store_id = store.id
        assert fill(store, 1) == stored_seqs(store) == [31]
        assert (store.id, store.recipe, store.lost) == (store_id, "strict", ((1, 30),))
    assert set_aside(path.parent)["verdicts.db"] == damaged


@pytest.mark.parametrize("suffix", ["-wal", "-shm"])
def test_a_wal_that_is_deleted_under_a_running_store_loses_nothing(tmp_path, suffix):
    with opened(tmp_path / "live") as store:
        fill(store, 3)
        (tmp_path / f"live/verdicts.db{suffix}").unlink()
        fill(store, 1)
        folder = crashed_copy(store, tmp_path / "crashed")
    with opened(folder) as store:
        assert (stored_seqs(store), store.lost) == ([1, 2, 3, 4], ())


@pytest.mark.parametrize("power_cut", [False, True])
def test_a_wal_that_is_deleted_after_a_crash_is_a_known_loss(tmp_path, monkeypatch, power_cut):
    with opened(tmp_path / "live") as store:
        fill(store, 2)
    with opened(tmp_path / "live") as store:
        synced_mark = (tmp_path / "live/verdicts.db.seq").read_bytes()
        fill(store, 3)
        folder = crashed_copy(store, tmp_path / "crashed")
    (folder / "verdicts.db-wal").unlink()
    if power_cut:
        (folder / "verdicts.db.seq").write_bytes(synced_mark)
        pretend_reboot(monkeypatch)
    last = 1002 if power_cut else 5
    with opened(folder) as store:
        assert (store.lost, store.losses, fill(store, 1)) == (((3, last),), 1, [last + 1])


@pytest.mark.parametrize("delete", [lambda path: path.unlink(), lambda path: shutil.rmtree(path.parent)])
def test_deletion_under_a_running_store_loses_no_later_verdict(tmp_path, delete):
    with opened(tmp_path / "lane") as store:
        fill(store, 3)
        delete(store.path)
        assert fill(store, 1) == [4]
        with pytest.raises(InputError, match="in use"):
            opened(tmp_path / "lane")
    with opened(tmp_path / "lane") as store:
        assert stored_seqs(store)[-1] == 4


def test_a_restored_backup_reuses_no_seq_and_answers_no_cell_again(tmp_path):
    with opened(tmp_path) as store:
        fill(store, 2)
        store.announce("in hand during the backup", None, "default")
        with closing(sqlite3.connect(store.path)) as connection:
            connection.execute("VACUUM INTO ?", (str(tmp_path / "backup.db"),))
        fill(store, 2)
    (tmp_path / "backup.db").replace(store.path)
    with opened(tmp_path) as store:
        fill(store, 1)
        assert (stored_seqs(store), store.unanswered()) == ([1, 2, 5], [])


@pytest.mark.parametrize("database_lost", [False, True])
def test_a_power_cut_that_leaves_the_mark_behind_reuses_no_seq(tmp_path, monkeypatch, database_lost):
    with opened(tmp_path / "live") as store:
        synced_mark = (tmp_path / "live/verdicts.db.seq").read_bytes()
        fill(store, 5)
        folder = crashed_copy(store, tmp_path / "crashed")
    (folder / "verdicts.db.seq").write_bytes(synced_mark)
    if database_lost:
        (folder / "verdicts.db").unlink()
    pretend_reboot(monkeypatch)
    with opened(folder) as store:
        assert store.last_seq == (1000 if database_lost else 5)


def test_after_a_clean_stop_even_a_reboot_leaves_no_gap(path, monkeypatch):
    path.unlink()
    pretend_reboot(monkeypatch)
    with opened(path.parent) as store:
        assert fill(store, 1) == [31]


@pytest.mark.parametrize("damage", [lambda mark: b"", lambda mark: mark.replace(b"30 ", b"99 ")])
def test_without_its_mark_seq_leaps_and_nothing_counts_as_lost(path, damage):
    mark = path.with_name("verdicts.db.seq")
    mark.write_bytes(damage(mark.read_bytes()))
    with opened(path.parent) as store:
        (leapt,) = fill(store, 1)
    with opened(path.parent) as store:
        assert leapt > 10**12
        assert (stored_seqs(store), store.lost) == ([*range(1, 31), leapt], ())


def test_seq_leaps_forward_even_if_the_clock_is_behind(path, monkeypatch):
    monkeypatch.setattr("time.time_ns", lambda: 60 * 10**9)
    seqs = []
    for _ in range(2):
        path.with_name("verdicts.db.seq").unlink()
        with opened(path.parent) as store:
            seqs.append(store.last_seq)
    assert seqs == [10**12, 10**12 + 10**9]


def test_a_copy_that_replaces_a_new_store_trusts_none_of_that_stores_files(tmp_path):
    with opened(tmp_path / "old") as old, opened(tmp_path / "new") as new:
        old.choose("strict")
        fill(old, 3)
        fill(new, 1)
    shutil.copy(old.path, new.path)
    with opened(tmp_path / "new") as store:
        assert (store.recipe, store.id) == ("strict", old.id)
        assert store.id != new.id
        assert store.last_seq > 10**12


@pytest.mark.parametrize("name", ["verdicts.db", "verdicts.db.recipe", "verdicts.db.seq"])
@pytest.mark.parametrize("lose", [lambda file: file.unlink(), lambda file: file.write_bytes(b"?")])
def test_the_recipe_and_the_id_outlast_the_loss_of_any_one_file(tmp_path, name, lose):
    with opened(tmp_path) as first:
        first.choose("strict")
    lose(tmp_path / name)
    with opened(tmp_path) as store:
        assert (store.recipe, store.id) == ("strict", first.id)


def test_with_database_and_mark_both_damaged_seq_leaps_out_of_reach(path):
    path.write_bytes(DAMAGE["truncated"](path.read_bytes()))
    path.with_name("verdicts.db.seq").unlink()
    with opened(path.parent) as store:
        assert 10**12 < store.last_seq < 2**53


def test_a_damaged_fact_is_not_believed(path):
    run_sql(path, "UPDATE facts SET value = 16 WHERE name = 'expired_seq'")
    with opened(path.parent) as store:
        assert len(stored_seqs(store)) == 30


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def test_a_newer_format_is_refused_untouched(path):
    run_sql(path, "PRAGMA user_version = 3")
    before = path.read_bytes()
    for attempt in (lambda: opened(path.parent), lambda: list(read_verdicts(path))):
        with pytest.raises(InputError, match=r"format 3.*upgrade pvhotspot"):
            attempt()
    assert path.read_bytes() == before


def test_a_newer_mark_is_refused_untouched(path):
    mark = path.with_name("verdicts.db.seq")
    mark.write_bytes(b"pvhotspot-seq 2 whatever")
    with pytest.raises(InputError, match=r"format 2.*upgrade pvhotspot"):
        opened(path.parent)
    assert mark.read_bytes() == b"pvhotspot-seq 2 whatever"


@pytest.mark.parametrize(
    "make", [lambda path: path.write_text("[cell]\n"), lambda path: run_sql(path, "CREATE TABLE orders (id)")]
)
def test_a_foreign_file_is_refused_untouched_every_time(tmp_path, make):
    path = tmp_path / "verdicts.db"
    make(path)
    before = path.read_bytes()
    for _ in range(2):
        with pytest.raises(InputError, match="not a pvhotspot verdict database"):
            opened(tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == {path: before}


def test_an_unusable_path_is_named(tmp_path):
    (tmp_path / "verdicts.db").mkdir()
    (tmp_path / "file").touch()
    for folder in (tmp_path, tmp_path / "file"):
        with pytest.raises(InputError, match=r"verdicts\.db: .*check store\.path"):
            opened(folder)

import pytest

from indexsmith.store import database


def test_a_new_store_has_the_pinned_storage_version_and_not_the_latest(tmp_path, monkeypatch):
    def version_of_a_new(name):
        with database.writing(tmp_path / name) as connection:
            query = "SELECT tags FROM duckdb_databases() WHERE database_name = current_database()"
            return connection.execute(query).fetchone()[0]["storage_version"]

    assert version_of_a_new("today.duckdb") == "v2.0.0+"
    # As things will stand once DuckDB has a later format than the pinned one.
    monkeypatch.setattr(database, "STORAGE_VERSION", "v1.4.0")
    assert version_of_a_new("behind.duckdb") == "v1.4.0+"


def test_a_failed_write_to_a_store_that_is_kept_open_is_undone_and_the_next_succeeds(tmp_path):
    path = tmp_path / "kept.duckdb"

    def insert(number, *, fails=False):
        with database.writing(path) as connection:
            connection.execute("CREATE TABLE IF NOT EXISTS numbers (n INTEGER)")
            connection.execute("INSERT INTO numbers VALUES (?)", [number])
            if fails:
                raise KeyboardInterrupt

    insert(1)
    with database.kept_open(path):
        with pytest.raises(KeyboardInterrupt):
            insert(2, fails=True)
        insert(3)
    with database.reading(path) as connection:
        assert connection.execute("FROM numbers").fetchall() == [(1,), (3,)]


def test_dropping_cached_blocks_leaves_no_limit_on_later_work(tmp_path):
    path = tmp_path / "kept.duckdb"
    with database.kept_open(path), database.reading(path) as connection:
        database.drop_cached_blocks(connection)
        # A list of 40 MB, which cannot be spilled to disk.
        query = "SELECT len(list(range)) FROM range(5_000_000)"
        assert connection.execute(query).fetchall() == [(5_000_000,)]

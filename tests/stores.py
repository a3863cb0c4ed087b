"""Where a test's servers keep things, and a look inside."""

import contextlib
import sqlite3

from postgres import query


class Folder:
    def __init__(self, path):
        self.path, self.flags = path, ("--data-dir", path)

    def number(self, sql):
        with contextlib.closing(sqlite3.connect(self.path / "pursuit.db")) as database:
            return database.execute(sql).fetchone()[0]

    def large_blobs(self):
        return list((self.path / "blobs").iterdir())

    def checkpoint(self):
        """The bytes that the only job has stored."""
        id = self.number("SELECT solution FROM jobs")
        data = self.number(f"SELECT data FROM blobs WHERE id = '{id}'")
        return data or (self.path / "blobs" / id).read_bytes()


class Database:
    def __init__(self, url):
        self.url, self.flags = url, ("--database", url)

    def query(self, sql):
        return query(self.url, sql)

    def number(self, sql):
        return int(self.query(sql)[0][0])

    def large_blobs(self):
        return self.query("SELECT id FROM blobs")

    def checkpoint(self):
        sql = "SELECT encode(data, 'hex') FROM jobs JOIN chunks ON blob = solution ORDER BY start"
        return bytes.fromhex("".join(row[0] for row in self.query(sql)))

    def assert_consistent(self):
        """Every blob has an owner and all its bytes, and the totals are the true sums."""
        assert self.query("SELECT id FROM blobs ORDER BY 1") == self.query(
            "SELECT * FROM (SELECT blob FROM arrays UNION ALL SELECT request FROM jobs "
            "UNION ALL SELECT solution FROM jobs) AS owned WHERE blob IS NOT NULL ORDER BY 1"
        )
        assert not self.query(
            "SELECT id FROM blobs "
            "WHERE size <> (SELECT coalesce(sum(length(data)), 0) FROM chunks WHERE blob = id)"
        )
        assert self.query("SELECT * FROM usage") == self.query(
            "SELECT (SELECT coalesce(sum(size + 1024), 0) FROM blobs) "
            "+ coalesce(sum(job_bytes(state, progress)), 0), count(*) FILTER (WHERE state < 3) "
            "FROM jobs"
        )
        assert not self.query(
            "SELECT tenant FROM (SELECT tenant, stored_bytes, open_jobs FROM tenant_totals "
            "UNION ALL SELECT tenant, -size - 1024, 0 FROM blobs "
            "UNION ALL SELECT tenant, -job_bytes(state, progress), -(state < 3)::integer FROM jobs"
            ") AS held GROUP BY 1 HAVING sum(stored_bytes) <> 0 OR sum(open_jobs) <> 0"
        )

"""A store of the first format gets each tenant's totals when it is opened."""

import contextlib
import re
import sqlite3

import pytest

from programs import ROOT
from stock_client import Api
from stores import Folder

ROWS = """
INSERT INTO blobs (id, size) VALUES ('array', 0), ('request', 0), ('result', 0);
UPDATE blobs SET size = 100 * length(id);
INSERT INTO jobs (id, tenant, fingerprint, name, description, tolerance, memory, state, created,
                  request, solution)
  VALUES ('{ann}', 'ann', '', '', '', 1, 0, 3, {now}, NULL, 'result'),
         ('{ben}', 'ben', '', '', '', 1, 0, 1, {now}, 'request', NULL);
INSERT INTO arrays VALUES ('ann', 'name', 1, '1', 500, {received} 'array', {now});
"""


def first_format(source):
    """A released migration is never edited, so its text is that format."""
    text = (ROOT / "server/store" / source).read_text()
    return re.search(r'R"sql\((.*?)\)sql"', text, re.DOTALL)[1]


@pytest.mark.stores("sqlite", "postgres")
def test_each_tenant_is_charged_what_it_held(start_server, store, tmp_path):
    (tmp_path / "tokens").write_text("ann a\nben b\n")
    ids = {"ann": "a" * 24, "ben": "b" * 24}
    if isinstance(store, Folder):
        store.path.mkdir()
        with contextlib.closing(sqlite3.connect(store.path / "pursuit.db")) as database:
            database.executescript(
                first_format("sqlite_schema.cc") + ROWS.format(**ids, now=0, received="")
                + "PRAGMA user_version = 1; PRAGMA application_id = 0x50525354"
            )
    else:
        store.query("CREATE SCHEMA pursuit;" + first_format("postgres/schema.cc")
                    + "UPDATE format SET version = 1")
        store.query(ROWS.format(**ids, now="now()", received="500,"))
    # No job starts in a store that is over its limit.
    server = start_server("--tokens", tmp_path / "tokens", "--max-stored", 1, "--array-ttl", 0)

    def held(tenant):
        return [store.number(f"SELECT sum({column}) FROM tenant_totals WHERE tenant = '{tenant}'")
                for column in ("stored_bytes", "open_jobs")]

    assert held("ann") == [500 + 600 + 3 * 1024, 0] and held("ben") == [700 + 2 * 1024, 1]
    ben = Api(server.address, "b")
    (job,) = ben.ListJobs().jobs
    assert job.kind == 1
    ben.DeleteJob(id=job.id)
    assert held("ben") == [0, 0]

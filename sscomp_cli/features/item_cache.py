"""Features kept on disk item by item, so that a file that has grown pays only for what is new in it."""

import hashlib
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

import numpy as np

from sscomp_cli.numerics.arrays import Array, row_blocks
from sscomp_cli.system.console import progress
from sscomp_cli.system.folders import cache_folder

_TABLE = "CREATE TABLE IF NOT EXISTS features (digest BLOB PRIMARY KEY, vector BLOB)"


def cached_features(
    identity: str, digests: Sequence[bytes], order: Sequence[int], compute: Callable[[list[int]], Array], batch: int
) -> Array:
    """A float32 row for each item. ``compute`` takes the numbers of some items, and meets them in ``order``.

    ``identity`` holds all that the features depend on besides an item's digest. Each batch is kept as it is finished.
    """
    with closing(_opened(identity)) as database:
        vectors = {digest: vector for digest in set(digests) if (vector := _stored(database, digest))}
        missing = list({digests[item]: item for item in order if digests[item] not in vectors}.values())
        with progress("Embedding", len(missing)) as advance:
            for block in row_blocks(len(missing), batch):
                features = np.asarray(compute(missing[block]), np.float32)
                rows = [(digests[item], row.tobytes()) for item, row in zip(missing[block], features, strict=True)]
                vectors.update(rows)
                with suppress(sqlite3.Error), database:  # a full disk costs only the next run's time
                    database.executemany("INSERT OR REPLACE INTO features VALUES (?, ?)", rows)
                advance(len(rows))
    return np.stack([np.frombuffer(vectors[digest], np.float32) for digest in digests])


def _stored(database: sqlite3.Connection, digest: bytes) -> bytes | None:
    with suppress(sqlite3.Error):
        row = database.execute("SELECT vector FROM features WHERE digest = ?", [digest]).fetchone()
        return row[0] if row else None
    return None


def _opened(identity: str) -> sqlite3.Connection:
    """A damaged cache is begun again, and one that cannot be written is done without."""
    path = cache_folder() / "embedding" / f"{hashlib.sha256(identity.encode()).hexdigest()[:16]}.sqlite"
    with suppress(OSError, sqlite3.OperationalError):
        path.parent.mkdir(parents=True, exist_ok=True)
        for _ in range(2):
            database = sqlite3.connect(path, timeout=60)
            try:
                database.execute(_TABLE)
                return database
            except sqlite3.DatabaseError as error:
                database.close()
                if isinstance(error, sqlite3.OperationalError):  # busy or read-only, and not damaged
                    raise
                path.unlink()
    return sqlite3.connect(":memory:")

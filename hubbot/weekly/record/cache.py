"""Parsed forecasts, kept under a digest of all that they depend on. No score is kept, so the truth may change."""

import hashlib
import io
import json
import re
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

import hubbot
from hubbot.base.files import write_atomically
from hubbot.weekly.record.forecasts import VALUE_LISTS, Batch
from hubbot.weekly.record.left_out import LeftOut
from hubbot.weekly.record.rows import FileLayout, Files

_DIGEST_BYTES = hashlib.sha256().digest_size


class Cache:
    def __init__(self, folder: Path) -> None:
        self._folder, self._used = folder / "forecasts", set[str]()
        # An install from git keeps its version number between commits, so the code itself counts.
        self._code = hashlib.sha256()
        for source in sorted(Path(hubbot.__file__).parent.rglob("*.py")):
            self._code.update(source.read_bytes())

    def key(self, files: Files, layout: FileLayout) -> str:
        digest = self._code.copy()
        contents = [(name.path, name.round_id, hashlib.sha256(data).digest()) for name, data in files]
        digest.update(ascii((layout, contents)).encode())
        round_id = ascii([name.round_id for name, _ in files[:1]])
        self._used.add(key := f"{hashlib.sha256(round_id.encode()).hexdigest()[:12]}-{digest.hexdigest()}.bin")
        return key

    def load(self, key: str) -> Batch | None:
        """None unless the entry is whole, and was written under this key."""
        try:
            data = memoryview((self._folder / key).read_bytes())
            if data[-_DIGEST_BYTES:] != _digest(key, data[:-_DIGEST_BYTES]):
                return None
            table = pa.ipc.open_stream(data[:-_DIGEST_BYTES]).read_all()
        except (OSError, pa.ArrowException):
            return None
        forecasts = table.to_pandas(types_mapper={VALUE_LISTS.pyarrow_dtype: VALUE_LISTS}.get, use_threads=False)
        return Batch(forecasts, [LeftOut(*each) for each in json.loads(table.schema.metadata[b"left out"])])

    def store(self, key: str, batch: Batch) -> None:
        """An Arrow table and its digest. Nothing is pickled, so nothing in a cache can run."""
        table = pa.Table.from_pandas(batch.forecasts, preserve_index=False)
        table = table.replace_schema_metadata({"left out": json.dumps(batch.left_out)})
        with pa.ipc.new_stream(stream := io.BytesIO(), table.schema) as writer:
            writer.write_table(table)
        write_atomically(self._folder / key, stream.getvalue() + _digest(key, stream.getvalue()))

    def remove_replaced(self) -> None:
        """Delete the other entries of the rounds that were read, so that the cache does not grow with each change."""
        rounds = {key.partition("-")[0] for key in self._used}
        for path in self._folder.glob("*.bin"):
            found = re.fullmatch(r"(\w{12})-\w{64}", path.stem)
            if found and found[1] in rounds and path.name not in self._used:
                with suppress(OSError):
                    path.unlink()


def _digest(key: str, content: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(content)
    return digest.digest()

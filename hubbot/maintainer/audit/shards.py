"""Splitting an audit between machines, and joining their reports."""

import hashlib
import heapq
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from pydantic import ValidationError

from hubbot.base.errors import HubbotError
from hubbot.base.wording import listing, quote
from hubbot.maintainer.audit.model import Audit, Shard, audit_of

# What a file costs before its first byte, in bytes. Without it, small files would all land in one shard.
_OVERHEAD = 100_000
_MOST_SHARDS = 10_000


def plan_shard(text: str, sizes: Mapping[str, int], rules_digest: str) -> tuple[Shard, list[str]]:
    """Each file, the largest first, goes to the shard with the least work so far."""
    found = re.fullmatch(r"([0-9]{1,5})/([0-9]{1,5})", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]) <= _MOST_SHARDS:
        raise HubbotError(f"--shard takes K/N with K from 1 to N, such as 2/8, and not {quote(text)}.")
    number, count = int(found[1]), int(found[2])
    loads, own = [(0, shard) for shard in range(1, count + 1)], []
    for path in sorted(sizes, key=lambda path: (-sizes[path], path)):
        load, shard = loads[0]
        heapq.heapreplace(loads, (load + sizes[path] + _OVERHEAD, shard))
        own += [path] * (shard == number)
    plan = hashlib.sha256(ascii((rules_digest, sorted(sizes.items()))).encode()).hexdigest()
    return Shard(number=number, of=count, plan=plan), own


def merge_reports(paths: Sequence[Path]) -> Audit:
    if not paths:
        raise HubbotError("--merge needs the JSON reports of all the shards.")
    audits = [_read(path) for path in paths]
    shards = [audit.shard for audit in audits if audit.shard]
    if len({(shard.of, shard.plan) for shard in shards}) > 1:
        raise HubbotError(
            "These shards come from different audits: the N in --shard K/N, the hub's files or its rules differ."
        )
    counts = Counter(shard.number for shard in shards)
    if missing := [f"{n}/{shards[0].of}" for n in range(1, min(shards[0].of, _MOST_SHARDS) + 1) if n not in counts]:
        raise HubbotError(f"Shard {listing(missing, 10)} is missing, so the joined report would not cover the hub.")
    if twice := [str(number) for number, count in counts.items() if count > 1]:
        raise HubbotError(f"Shard {listing(twice, 10)} is given more than once.")
    return audit_of([file for a in audits for file in a.files], [finding for a in audits for finding in a.findings])


def _read(path: Path) -> Audit:
    try:
        audit = Audit.model_validate_json(path.read_bytes())
    except OSError as error:
        raise HubbotError(f"Cannot read {path}: {error.strerror}.") from error
    except ValidationError as error:
        raise HubbotError(f"{path} is not a complete report of `hubbot audit --format json`.") from error
    if audit.shard is None:
        raise HubbotError(f"{path} is not a shard's report: it was made without --shard.")
    return audit

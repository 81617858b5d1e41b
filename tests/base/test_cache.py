from hubbot.base.cache import Cache
from tests.commands import contents


def test_a_result_is_given_back_only_for_the_same_inputs_and_code(tmp_path, monkeypatch):
    Cache(tmp_path).entry("a.csv", "rules", b"ab", b"c").store(b"result")
    cache = Cache(tmp_path)
    assert cache.entry("a.csv", "rules", b"ab", b"c").load() == b"result"
    assert cache.entry("b.csv", "rules", b"ab", b"c").load() is None
    assert cache.entry("a.csv", "other", b"ab", b"c").load() is None
    assert cache.entry("a.csv", "rules", b"a", b"bc").load() is None
    monkeypatch.setattr("hubbot.base.cache._source_digest", lambda: b"another commit")
    assert cache.entry("a.csv", "rules", b"ab", b"c").load() is None


def test_a_new_result_replaces_the_old_one_of_its_name(tmp_path):
    for version in (b"1", b"2"):
        Cache(tmp_path).entry("a.csv", version).store(version)
    assert len(contents(tmp_path)) == 1


def test_a_damaged_entry_is_not_believed(tmp_path):
    (entry := Cache(tmp_path).entry("a.csv")).store(b"result")
    whole = entry.path.read_bytes()
    for damaged in (b"", whole[:-1], whole[:-1] + b"x"):
        entry.path.write_bytes(damaged)
        assert entry.load() is None


def test_a_cache_that_cannot_be_written_says_so_once(tmp_path, capsys):
    (tmp_path / "taken").touch()
    cache = Cache(tmp_path / "taken/cache")
    for name in "ab":
        cache.entry(name).store(b"result")
        assert cache.entry(name).load() is None
    assert capsys.readouterr().err.count("cannot be written: Not a directory") == 1

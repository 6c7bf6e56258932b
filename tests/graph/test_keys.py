"""Key files, and the secrets that come from a key."""

import pytest

from neo4j_anonimos import InputError
from neo4j_anonimos.graph.keys import Key, load_key
from tests.files.test_reading import save


def test_key_format_1(tmp_path):
    (tmp_path / "key").write_bytes(b"\xef\xbb\xbfcorrect horse\r\n")
    key = Key(load_key(tmp_path / "key"))
    assert "horse" not in repr(key)
    assert key.digest("ties") == Key("correct horse").digest("ties")
    assert key.digest("ties").hex()[:16] == "ef6d1ee04dd718d3"
    assert key.digest("ties") != key.digest("start")


def test_a_key_is_the_same_however_its_text_was_saved(tmp_path):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"):
        assert load_key(save(tmp_path, "made up\r\nZoë".encode(encoding))) == "made up\nZoë".encode()
    for binary in (b"\xff\xfe\x00\xd8\r\n", bytes(range(32))):
        assert load_key(save(tmp_path, binary)) == binary
    with pytest.raises(InputError, match="over 1 MiB"):
        load_key(save(tmp_path, b"k" * (2**20 + 1)))

"""Key files, and the secrets that come from a key."""

from tests.files.test_reading import save
from tests.keys import pseudonyms_of


def test_a_key_is_the_same_however_its_text_was_saved(cli, tmp_path):
    def look_up(content):
        return cli("lookup", "Ann", "--key-file", save(tmp_path, content))

    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"):
        assert look_up("made up\r\nZoë".encode(encoding)).out.split()[0] == pseudonyms_of("made up\nZoë")("Ann")
    for binary in (b"\xff\xfe\x00\xd8\r\n", bytes(range(32))):
        assert look_up(binary).out.split()[0] == pseudonyms_of(binary)("Ann")
    refused = look_up(b"k" * (2**20 + 1))
    assert (refused.code, "over 1 MiB" in refused.err) == (2, True)

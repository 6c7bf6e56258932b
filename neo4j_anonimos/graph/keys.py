"""The key, and the independent secrets that come from it."""

import base64
import codecs
import contextlib
import hashlib
import hmac
import os
import re
import secrets
from pathlib import Path

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.text_files import marked_encoding

KEY_VARIABLE = "ANONIMOS_KEY"
FEWEST_BITS = 80
LARGEST_KEY = 2**20


class Key:
    """Any secret text. Without one, fresh randomness from the system."""

    def __init__(self, text: str | bytes | None = None):
        if isinstance(text, str):
            text = text.encode(errors="surrogateescape")
        if text is not None and not text.strip():
            raise InputError("The key is empty. Give any secret text, or no key for a fresh random one.")
        self.fixed = text is not None
        # Editors and `echo` add line ends, which must not change the release.
        self._secret = secrets.token_bytes(32) if text is None else text.strip()

    def __repr__(self) -> str:
        return "Key(...)"

    @property
    def is_guessable(self) -> bool:
        """A rough estimate, by which words count for little. Random text of 32 characters passes."""
        runs = re.findall(rb"([A-Z]?[a-z]+(?![A-Za-z])|[A-Z]+(?![a-z]))|(\d+)|([ ._-]+)|(.)", self._secret, re.DOTALL)
        bits = sum(min(2.5 * len(word), 16) + 3 * len(digits) + 6 * len(other) for word, digits, _, other in runs)
        return self.fixed and min(bits, 10 * len({*self._secret})) < FEWEST_BITS

    def check_digits(self, salt: bytes) -> str:
        """Enough to notice another key, and too few and too slow to confirm a guess at this one."""
        return hashlib.scrypt(self._secret, salt=salt, n=2**14, r=8, p=1, dklen=2).hex()

    def made_up_id(self, element_id: str) -> str:
        return "n" + self.digest("id", element_id.encode()).hex()[:20]

    def digest(self, purpose: str, data: bytes = b"") -> bytes:
        """Published numbers may expose their own purpose's digest. HMAC keeps that from exposing the key."""
        return hmac.digest(self._secret, f"neo4j-anonimos/1/{purpose}/".encode() + data, hashlib.sha256)

    def pseudonym(self, name: object) -> str:
        """100 bits, so that even a billion names stay apart. The letter keeps it from looking like a number."""
        digest = self.digest("pseudonym", str(name).encode(errors="surrogatepass"))
        return "n" + base64.b32encode(digest)[:20].decode().lower()


def load_key(key_file: Path | None, variable_value: str | None = None) -> bytes | None:
    """Key format 1: text as UTF-8 with plain line ends, however it was saved; or else the file's bytes."""
    if key_file is None:
        return None if variable_value is None else os.fsencode(variable_value)
    try:
        with key_file.open("rb") as file:
            data = file.read(LARGEST_KEY + 1)
    except OSError as error:
        raise InputError(f"Cannot read the key file {key_file}: {error.strerror}. Check its path.") from error
    if len(data) > LARGEST_KEY:
        raise InputError(f"The key file {key_file} is over 1 MiB. Check that it is the right file.")
    with contextlib.suppress(UnicodeError):
        text = data.decode(marked_encoding(data) or "utf-8")
        if "".join(text.split()).isprintable():
            return text.replace("\r\n", "\n").replace("\r", "\n").encode()
    return data.removeprefix(codecs.BOM_UTF8)

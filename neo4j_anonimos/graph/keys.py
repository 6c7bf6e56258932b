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

import platformdirs

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.text_files import marked_encoding
from neo4j_anonimos.support.whole_files import locked, replacing

KEY_VARIABLE = "ANONIMOS_KEY"
FEWEST_BITS = 80
LARGEST_KEY = 2**20
MAKE_A_KEY = "python3 -c 'import secrets; print(secrets.token_hex())' > FILE"


class Key:
    """Any secret text. Without one, fresh randomness from the system."""

    def __init__(self, text: str | bytes | None = None, *, is_named: bool = True, to_store: Path | None = None):
        if isinstance(text, str):
            text = text.encode(errors="surrogateescape")
        if text is not None and not text.strip():
            raise InputError("The key is empty. Give any secret text, or no key to use your lasting one.")
        self.is_lasting = text is not None
        self.is_named = is_named and self.is_lasting
        """Whether the steward gave it, and so knows to keep it."""
        self._to_store = to_store
        # Editors and `echo` add line ends, which must not change the release.
        self._secret = secrets.token_bytes(32) if text is None else text.strip()

    @classmethod
    def of(cls, given: "str | bytes | Key | None") -> "Key":
        """With none given, the user's own. If that is new, it lasts only once a job has called `store`."""
        if given is not None:
            return given if isinstance(given, Key) else cls(given)
        path = own_key_path()
        if os.path.exists(path):
            return cls(load_key(path), is_named=False)
        nearest = next((folder for folder in path.parents if os.path.exists(folder)), path)
        if nearest.is_dir() and os.access(nearest, os.W_OK):
            return _unstored.setdefault(path, cls(secrets.token_hex(), is_named=False, to_store=path))
        return cls()

    def store(self) -> Path | None:
        """Before the first thing that depends on it is written. Returns where it went, if it is new."""
        if not (path := self._to_store):
            return None
        with contextlib.suppress(OSError):  # The lock then says what is wrong.
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with locked(path, Monitor()):
            _unstored.pop(path, None)
            if path.exists():
                raise InputError(f"Another job has just made the key {path}. Run this one again, to use it too.")
            with replacing(path, private=True) as draft:
                draft.write_bytes(self._secret + b"\n")
        self._to_store = None
        return path

    def __repr__(self) -> str:
        return "Key(...)"

    @property
    def is_guessable(self) -> bool:
        """A rough estimate, by which words count for little. Random text of 32 characters passes."""
        runs = re.findall(rb"([A-Z]?[a-z]+(?![A-Za-z])|[A-Z]+(?![a-z]))|(\d+)|([ ._-]+)|(.)", self._secret, re.DOTALL)
        bits = sum(min(2.5 * len(word), 16) + 3 * len(digits) + 6 * len(other) for word, digits, _, other in runs)
        return self.is_named and min(bits, 10 * len({*self._secret})) < FEWEST_BITS

    @property
    def check(self) -> str | None:
        """For a record, which is public. It confirms a guess at the key no better than the release itself does."""
        return self.digest("check").hex()[:8] if self.is_lasting else None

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


_unstored: dict[Path, Key] = {}
"""So that all the jobs of a user's first run have one key."""


def own_key_path() -> Path:
    return platformdirs.user_config_path("neo4j-anonimos", appauthor=False) / "default.key"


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

"""Keys that are random enough for pseudonyms, and what comes of a key."""

import base64
import hmac
import os
from pathlib import Path

SECRET = "5c1f0e9b7a3d48268f4b1d7e3a9c0562"
OTHER_SECRET = "e84b27d90c6f1a35b7d2093f6c8e41a5"


def pseudonyms_of(key):
    """A function from a name to its pseudonym. Stored releases depend on this very formula."""
    secret = (key.encode() if isinstance(key, str) else key).strip()

    def pseudonym(name):
        digest = hmac.digest(secret, f"neo4j-anonimos/1/pseudonym/{name}".encode(), "sha256")
        return "n" + base64.b32encode(digest)[:20].decode().lower()

    return pseudonym


def own_key():
    return Path(os.environ["XDG_CONFIG_HOME"], "neo4j-anonimos", "default.key")

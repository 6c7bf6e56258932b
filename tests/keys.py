"""Keys that are random enough for pseudonyms."""

SECRET = "5c1f0e9b7a3d48268f4b1d7e3a9c0562"
OTHER_SECRET = "e84b27d90c6f1a35b7d2093f6c8e41a5"

"""A self-signed certificate for loopback."""

import subprocess


def self_signed(folder):
    certificate, key = folder / "public.crt", folder / "private.key"
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *request.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key

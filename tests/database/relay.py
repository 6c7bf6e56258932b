"""A relay on loopback that misbehaves as networks do."""

import contextlib
import select
import socket
import socketserver
import struct
import threading
import time


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, uri):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.upstream = "127.0.0.1", int(uri.rpartition(":")[2])
        self.uri = f"bolt://127.0.0.1:{self.server_address[1]}"
        self.known, self.resets, self.bytes_per_second = set(), 0, float("inf")
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def forget(self):
        """As a NAT gateway does: nobody is told, and the next packet gets a reset."""
        self.known.clear()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        relay, client = self.server, self.request
        relay.known.add(self)
        with socket.create_connection(relay.upstream) as server, contextlib.suppress(OSError):
            while data := (ready := select.select([client, server], [], [])[0][0]).recv(65536):
                if self in relay.known:
                    time.sleep(len(data) / relay.bytes_per_second if ready is client else 0)
                    (server if ready is client else client).sendall(data)
                elif ready is client:
                    relay.resets += 1
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    client.close()
                    return

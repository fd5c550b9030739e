"""A server on loopback that stands in for the agencies, or for a webhook's receiver."""

import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def stand_in(replies, context=None):
    """`replies` maps part of a path to text, a status, a delay in seconds, or a list of those."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.path)
            self.answer()

        def do_POST(self):
            seen.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            self.answer()

        def answer(self):
            reply = next((x for part, x in replies.items() if part in self.path), 404)
            reply = reply.pop(0) if isinstance(reply, list) else reply
            if isinstance(reply, float):
                return time.sleep(reply)
            self.send_response(reply if isinstance(reply, int) else 200)
            self.end_headers()
            return self.wfile.write(reply if isinstance(reply, bytes) else str(reply).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http{'s' * bool(context)}://127.0.0.1:{server.server_port}", seen
        finally:
            server.shutdown()

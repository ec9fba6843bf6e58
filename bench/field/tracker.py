"""An HTTP tracker that gives these peers in order, and then the others that have announced: HOST PEER... Prints its URL."""
import re
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

import libtorrent as lt

host, *addresses = sys.argv[1:]
ports = dict.fromkeys(addresses, 6881)


class Announce(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    wbufsize = -1  # headers and body in one write, or the body would wait a round trip

    def log_message(self, *_):
        pass

    def do_GET(self):
        asker = self.client_address[0]
        ports[asker] = int(re.search(r"[?&]port=(\d+)", self.path)[1])
        others = [socket.inet_aton(peer) + port.to_bytes(2, "big") for peer, port in ports.copy().items() if peer != asker]
        response = lt.bencode({b"interval": 1800, b"peers": b"".join(others)})
        self.send_response(200)
        self.send_header("Content-Length", len(response))
        self.end_headers()
        self.wfile.write(response)


server = ThreadingTCPServer((host, 0), Announce)
server.daemon_threads = True
threading.Thread(target=server.serve_forever, daemon=True).start()
print("http://%s:%d/announce" % server.server_address, flush=True)
sys.stdin.read()

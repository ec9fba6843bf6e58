"""An HTTP tracker that gives everyone the same peers, in this order: HOST PEER... Prints its announce URL."""
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

import libtorrent as lt

host, *addresses = sys.argv[1:]
peers = b"".join(socket.inet_aton(address) + (6881).to_bytes(2, "big") for address in addresses)
response = lt.bencode({b"interval": 1800, b"peers": peers})


class Announce(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    wbufsize = -1  # headers and body in one write, or the body would wait a round trip

    def log_message(self, *_):
        pass

    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Length", len(response))
        self.end_headers()
        self.wfile.write(response)


server = ThreadingTCPServer((host, 0), Announce)
server.daemon_threads = True
threading.Thread(target=server.serve_forever, daemon=True).start()
print("http://%s:%d/announce" % server.server_address, flush=True)
sys.stdin.read()

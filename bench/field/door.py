"""Lets a player in another network namespace reach a port of this one, without crossing the line: UNIX_SOCKET.

Prints "ready", and then reads the port from standard input.
"""
import contextlib
import socket
import sys
import threading


def relay(source, target):
    with contextlib.suppress(OSError):
        while data := source.recv(1 << 16):
            target.sendall(data)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)


def serve(player):
    with player, socket.create_connection(("127.0.0.1", port)) as client:
        threading.Thread(target=relay, args=(player, client), daemon=True).start()
        relay(client, player)


door = socket.create_server(sys.argv[1], family=socket.AF_UNIX)
print("ready", flush=True)
port = int(sys.stdin.readline())
while True:
    threading.Thread(target=serve, args=(door.accept()[0],), daemon=True).start()

"""Sends each IPv4 packet that reaches DEVICE back DELAY seconds later, with the networks of its two addresses swapped.

A packet from 198.18.0.1 to 198.19.0.2 returns as one from 198.19.0.1 to 198.18.0.2, and its checksums still hold.
It needs neither netem nor /dev/net/tun, which not every kernel or user has.
"""
import collections
import select
import socket
import sys
import time

SOL_PACKET, PACKET_VNET_HDR, IPV4 = 263, 15, 0x0800
# Ten bytes before each frame say which checksum and segmentation the kernel has left undone.
TO_MAC, FROM_MAC, FROM_NETWORK, TO_NETWORK = slice(10, 16), slice(16, 22), slice(36, 38), slice(40, 42)

device, delay = sys.argv[1], float(sys.argv[2])
wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
wire.setsockopt(SOL_PACKET, PACKET_VNET_HDR, 1)
wire.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 24)
wire.bind((device, IPV4))
print("ready", flush=True)

under_way = collections.deque()
while True:
    wait = max(0, under_way[0][0] - time.monotonic()) if under_way else None
    if select.select([wire], [], [], wait)[0]:
        frame = bytearray(wire.recv(1 << 17))
        frame[TO_MAC], frame[FROM_MAC] = frame[FROM_MAC], frame[TO_MAC]
        frame[FROM_NETWORK], frame[TO_NETWORK] = frame[TO_NETWORK], frame[FROM_NETWORK]
        under_way.append((time.monotonic() + delay, frame))
    while under_way and under_way[0][0] <= time.monotonic():
        wire.send(under_way.popleft()[1])

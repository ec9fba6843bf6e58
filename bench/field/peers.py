"""Real libtorrent seeders and leechers: TORRENT FOLDER, and a line of JSON specs on standard input.

Prints "ready" once they are trading. Then it prints, twice a second, the bytes of blocks that the viewer has sent to the
leechers that trade with it alone, if there are any.

Each spec has an `address`, an upload `rate`, its upload `slots`, and the milliseconds of its rate limiter's `tick`.
A leecher also has `pieces`, and the addresses that it `knows`.
One that knows none trades with the viewer alone. `pex: false` keeps a peer to those links. All else is libtorrent's default.
They share one copy of the film, so a leecher only ever writes bytes that are already there.
"""
import json
import select
import sys
import time

import libtorrent as lt

PORT = 6881
torrent, folder = sys.argv[1:]
specs = json.loads(sys.stdin.readline())
info = lt.torrent_info(torrent)
peers = []
for spec in specs:
    session = lt.session({
        "listen_interfaces": f"{spec['address']}:{PORT}", "outgoing_interfaces": spec["address"],
        "unchoke_slots_limit": spec["slots"], "tick_interval": spec["tick"], "aio_threads": 1, "hashing_threads": 1,
        "enable_outgoing_utp": False,  # among themselves only, to spare the processor
        "enable_dht": False, "enable_lsd": False, "enable_upnp": False, "enable_natpmp": False,
    })
    if spec.get("knows") == []:
        others = lt.ip_filter()
        others.add_rule("198.18.0.0", "198.18.255.255", 1)
        session.set_ip_filter(others)
    params = lt.add_torrent_params()
    params.ti, params.save_path, params.upload_limit = info, folder, int(spec["rate"])
    params.flags = lt.torrent_flags.apply_ip_filter | (0 if spec.get("pex", True) else lt.torrent_flags.disable_pex)
    held = set(spec.get("pieces", range(info.num_pieces())))
    params.have_pieces = [piece in held for piece in range(info.num_pieces())]
    peers.append((session, session.add_torrent(params), spec))

trading = (lt.torrent_status.seeding, lt.torrent_status.downloading)
while not all(handle.status().state in trading for _, handle, _ in peers):
    time.sleep(0.05)
for _, handle, spec in peers:
    for address in spec.get("knows", []):
        handle.connect_peer((address, PORT))
time.sleep(4 if any("knows" in spec for spec in specs) else 0)
print("ready", flush=True)

alone = [handle for _, handle, spec in peers if spec.get("knows") == []]
while not select.select([sys.stdin], [], [], 0.5)[0]:
    if alone:
        print(sum(handle.status(0).total_payload_download for handle in alone), flush=True)

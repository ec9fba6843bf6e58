"""One libtorrent session on loopback, described by the JSON in its argument.

Prints its status as a line of JSON once it is ready, and again for each line on standard input.
"""
import json
import sys
import time

import libtorrent as lt

config = json.loads(sys.argv[1])
dht_nodes = config.get("dht")
settings = {
    "listen_interfaces": "127.0.0.1:0", "allow_multiple_connections_per_ip": True, "tick_interval": 50,
    "enable_dht": dht_nodes is not None, "enable_lsd": False, "enable_upnp": False, "enable_natpmp": False,
    "alert_mask": lt.alert.category_t.dht_notification | lt.alert.category_t.error_notification,
    # The DHT has no public routers, and accepts many nodes and packets from one private address.
    "dht_bootstrap_nodes": "", "dht_restrict_routing_ips": False, "dht_restrict_search_ips": False,
    "dht_ignore_dark_internet": False, "dht_prefer_verified_node_ids": False,
    "dht_block_ratelimit": 10_000, "dht_upload_rate_limit": 10_000_000,
}
if config.get("requireEncryption"):
    forced = int(lt.enc_policy.forced)
    settings.update(in_enc_policy=forced, out_enc_policy=forced, allowed_enc_level=int(lt.enc_level.rc4))
if config.get("transport"):
    other = "tcp" if config["transport"] == "utp" else "utp"
    settings.update({f"enable_incoming_{other}": False, f"enable_outgoing_{other}": False})
if not config.get("seed"):
    settings.update(min_reconnect_time=1)
session = lt.session({**settings, **config.get("settings", {})})
dht_announces, errors = set(), []


def endpoint(address):
    host, port = address.rsplit(":", 1)
    return host, int(port)


def add_torrent(source):
    if source.startswith("magnet:"):
        params = lt.parse_magnet_uri(source)
    else:
        params = lt.add_torrent_params()
        params.ti = lt.torrent_info(source)
    params.save_path = config["dir"]
    params.flags = lt.torrent_flags.seed_mode if config.get("seed") and not config.get("checks") else 0
    if config.get("uploadMode"):
        params.flags |= lt.torrent_flags.upload_mode
    limit = round(config.get("rate") or -1)
    if config.get("seed"):
        params.upload_limit = limit
    else:
        params.download_limit = limit
    return session.add_torrent(params)


def status():
    for alert in session.pop_alerts():
        if isinstance(alert, lt.dht_announce_alert):
            dht_announces.add(str(alert.info_hash))
        elif alert.category() & lt.alert.category_t.error_notification:
            errors.append(alert.message())
    state = torrent.status() if torrent else None
    return {
        "port": session.listen_port(), "dhtAnnounces": sorted(dht_announces), "errors": errors[-20:],
        "seeding": bool(state and state.is_seeding), "hasMetadata": bool(state and state.has_metadata),
        "progress": state.progress if state else 0, "peers": state.num_peers if state else 0,
        "peerProgress": [peer.progress for peer in torrent.get_peer_info()] if torrent else [],
        "uploaded": state.total_payload_upload if state else 0,
        "downloaded": state.total_payload_download if state else 0,
    }


while not session.listen_port() or (dht_nodes is not None and not session.is_dht_running()):
    time.sleep(0.01)
for node in dht_nodes or []:
    session.add_dht_node(endpoint(node))
torrent = add_torrent(config["source"]) if "source" in config else None
while config.get("seed") and not torrent.status().is_seeding:
    time.sleep(0.01)
for peer in config.get("peers", []):
    torrent.connect_peer(endpoint(peer))
print(json.dumps(status()), flush=True)

for line in sys.stdin:
    command, *arguments = line.split()
    if command == "connect":
        torrent.connect_peer(endpoint(arguments[0]))
    elif command == "announce":
        torrent.force_dht_announce()
    print(json.dumps(status()), flush=True)

"""Writes the .torrent that libtorrent makes of a file or folder: PATH PIECE_LENGTH hybrid|v2 TARGET."""
import os
import sys

import libtorrent as lt

path, piece_length, version, target = sys.argv[1:]
files = lt.file_storage()
lt.add_files(files, path)
torrent = lt.create_torrent(files, int(piece_length), lt.create_torrent.v2_only if version == "v2" else 0)
lt.set_piece_hashes(torrent, os.path.dirname(path))
with open(target, "wb") as file:
    file.write(lt.bencode(torrent.generate()))

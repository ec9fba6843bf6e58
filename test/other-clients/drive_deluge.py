"""Calls a deluged: each line of input is [method, arguments...] in JSON, and gets its result as a line of output."""
import json
import sys

from deluge.ui.client import client
from twisted.internet import defer, reactor, threads


@defer.inlineCallbacks
def main(port):
    try:
        yield client.connect('127.0.0.1', port, 'test', 'test')
        while line := (yield threads.deferToThread(sys.stdin.readline)):
            method, *arguments = json.loads(line)
            part, name = method.split('.')
            result = yield getattr(getattr(client, part), name)(*arguments)
            print(json.dumps(result, default=str), flush=True)
    finally:
        reactor.stop()


reactor.callWhenRunning(main, int(sys.argv[1]))
reactor.run()

"""A strict Chromecast of the first generations, with the Default Media Receiver and no screen.

Arguments: its address, name, port, capabilities, certificate and key. It prints what happens as lines of JSON, with
`fault` for whatever a device would not take. Its messages are read by Google's protobuf, and its mDNS is zeroconf's.
"""
import json, re, signal, socket, ssl, struct, subprocess, sys, threading, time, urllib.request, uuid
from urllib.parse import urljoin
from pychromecast import cast_channel_pb2 as proto
from zeroconf import ServiceInfo, Zeroconf

address, name, port, capabilities, certificate, key = sys.argv[1:]
NS = 'urn:x-cast:com.google.cast.'
ORIGIN = 'https://www.gstatic.com'
PLAYER = 'CC1AD845'
lock = threading.RLock()
senders = set()
app = film = None
loads = 0


def say(**event):
    with lock:
        print(json.dumps(event), flush=True)


class Fault(Exception):
    """The sender's."""


class Unplayable(Exception):
    pass


def need(condition, fault):
    if not condition:
        raise Fault(fault)


def fetch(url, cors=True, limit=None, **headers):
    """As a page does. Only a media element without text tracks may do without CORS."""
    if cors and headers:
        asking = {'Origin': ORIGIN, 'Access-Control-Request-Method': 'GET', 'Access-Control-Request-Headers': 'range'}
        allowed = urllib.request.urlopen(urllib.request.Request(url, headers=asking, method='OPTIONS')).headers
        need('range' in allowed.get('Access-Control-Allow-Headers', '').lower(), 'Range is not allowed')
    headers = {**headers, 'Referer': ORIGIN + '/', **({'Origin': ORIGIN} if cors else {})}
    with urllib.request.urlopen(urllib.request.Request(url, headers=headers)) as answer:
        need(not cors or answer.headers['Access-Control-Allow-Origin'] in (ORIGIN, '*'), f'no CORS on {url}')
        return answer.read(limit)


def codecs_in(data):
    command = 'ffprobe -v error -count_packets -show_streams -of json -'.split()
    streams = json.loads(subprocess.run(command, input=data, capture_output=True).stdout).get('streams')
    need(streams and all(int(stream.get('nb_read_packets', 0)) for stream in streams), 'there is nothing to decode')
    codecs = [stream['codec_name'] for stream in streams]
    if not set(codecs) <= {'h264', 'vp8', 'aac', 'mp3', 'opus', 'vorbis', 'flac'}:
        raise Unplayable(codecs)
    return codecs


def segment_at(url, seconds):
    playlist = fetch(url).decode()
    header = re.search(r'#EXT-X-MAP:URI="(.*)"', playlist)
    for length, segment in re.findall(r'#EXTINF:([\d.]+),\n(.*)', playlist):
        seconds -= float(length)
        if seconds < 0:
            break
    return (fetch(urljoin(url, header[1])) if header else b'') + fetch(urljoin(url, segment))


class Film:
    def __init__(self, request, number):
        self.media, self.id = request['media'], number
        self.state, self.active = 'BUFFERING', request.get('activeTrackIds', [])
        self.time, self.since = float(request.get('currentTime', 0)), time.monotonic()
        self.tracks = list(self.media.get('tracks', []))

    def open(self):
        media, url = self.media, self.media['contentId']
        need(media['streamType'] in ('BUFFERED', 'LIVE'), 'no such streamType')
        for track in self.tracks:
            need(track['trackContentType'] == 'text/vtt' and track['language'], 'subtitles need WebVTT and a language')
        if 'mpegurl' not in media['contentType'].lower():
            return codecs_in(fetch(url, bool(self.tracks), 100_000, Range='bytes=0-'))
        need(media.get('hlsSegmentFormat') == media.get('hlsVideoSegmentFormat') == 'fmp4', 'the segments are not TS')
        master = fetch(url).decode()
        if re.search(r'CODECS="[^"]*(hvc1|vp09|av01|[ae]c-3)', master):
            raise Unplayable(master)
        for label, playlist in re.findall(r'TYPE=SUBTITLES.*NAME="(.*?)".*URI="(.*)"', master):
            self.tracks.append({'trackId': len(self.tracks) + 1, 'type': 'TEXT', 'name': label, 'playlist': playlist})
        playlists = [master.split()[-1], *re.findall(r'TYPE=AUDIO.*DEFAULT=YES.*URI="(.*)"', master)]
        return [codec for each in playlists for codec in codecs_in(segment_at(urljoin(url, each), self.time))]

    def show(self, ids):
        need(set(ids) <= {track['trackId'] for track in self.tracks}, 'no such track')
        self.active = ids
        for track in self.tracks:
            if track['trackId'] in ids:
                text = segment_at(track['playlist'], 0) if 'playlist' in track else fetch(track['trackContentId'])
                need(text.startswith(b'WEBVTT'), 'the subtitles are not WebVTT')
                say(subtitles=text.decode())

    def move(self, state=None):
        now = time.monotonic()
        self.time += now - self.since if self.state == 'PLAYING' else 0
        self.state, self.since = state or self.state, now

    def status(self, **more):
        self.move()
        return {'mediaSessionId': self.id, 'playerState': self.state, 'currentTime': self.time, 'playbackRate': 1,
                'supportedMediaCommands': 12303, 'activeTrackIds': self.active, **more}


def broadcast(source, namespace, payload):
    for sender in list(senders):
        if any(destination == source for _, destination in sender.connected):
            sender.send(source, '*', namespace, payload)


def end_film(reason):
    global film
    if film:
        film.move('IDLE')
        ended, film = film, None
        broadcast(app['transportId'], 'media', {'type': 'MEDIA_STATUS', 'requestId': 0, 'status': [ended.status(idleReason=reason)]})


def run_app(app_id):
    global app, film
    if app:
        broadcast(app['transportId'], 'tp.connection', {'type': 'CLOSE'})
    session, film = str(uuid.uuid4()), None
    app = {'appId': app_id, 'displayName': app_id, 'sessionId': session, 'transportId': session,
           'isIdleScreen': app_id == 'E8C28D3C', 'namespaces': [{'name': NS + 'media'}] if app_id == PLAYER else []}


def on_receiver(request):
    if request['type'] == 'LAUNCH':
        run_app(request['appId'])
    elif request['type'] == 'STOP':
        need(request.get('sessionId', app['sessionId']) == app['sessionId'], 'no such session')
        run_app('E8C28D3C')
        say(did='QUIT')
    else:
        need(request['type'] == 'GET_STATUS', 'no such request')
    return {'type': 'RECEIVER_STATUS', 'status': {'applications': [app], 'volume': {'level': 1, 'muted': False}}}


def on_media(request):
    global film, loads
    kind = request['type']
    if kind == 'LOAD':
        end_film('INTERRUPTED')
        loads += 1
        film = Film(request, loads)
        try:
            codecs = film.open()
        except Unplayable:
            say(refused=film.media['contentId'])
            end_film('ERROR')
            return {'type': 'LOAD_FAILED'}
        say(loaded=film.media, codecs=codecs, at=film.time)
        film.show(film.active)
        film.move('PLAYING' if str(request.get('autoplay', True)).lower() == 'true' else 'PAUSED')
    elif kind != 'GET_STATUS':
        need(film and request['mediaSessionId'] == film.id, 'no such media session')
        film.move({'PLAY': 'PLAYING', 'PAUSE': 'PAUSED'}.get(kind))
        if kind == 'SEEK':
            film.time = float(request['currentTime'])
        elif kind == 'EDIT_TRACKS_INFO':
            film.show(request['activeTrackIds'])
        elif kind == 'STOP':
            end_film('CANCELLED')
        else:
            need(kind in ('PLAY', 'PAUSE', 'SET_VOLUME'), 'no such request')
        say(did=kind)
    whole = {'media': {**film.media, 'tracks': film.tracks}} if film and kind in ('LOAD', 'GET_STATUS') else {}
    return {'type': 'MEDIA_STATUS', 'status': [film.status(**whole)] if film else []}


class Sender:
    def __init__(self, stream):
        self.stream, self.connected = stream, set()

    def send(self, source, destination, namespace, payload):
        message = proto.CastMessage(protocol_version=0, source_id=source, destination_id=destination, namespace=NS + namespace)
        if isinstance(payload, bytes):
            message.payload_type, message.payload_binary = 1, payload
        else:
            message.payload_type, message.payload_utf8 = 0, json.dumps(payload)
        try:
            self.stream.sendall(struct.pack('>I', message.ByteSize()) + message.SerializeToString())
        except OSError:
            senders.discard(self)

    def serve(self):
        reader = self.stream.makefile('rb')
        try:
            while len(header := reader.read(4)) == 4:
                data = reader.read(struct.unpack('>I', header)[0])
                with lock:
                    try:
                        self.receive(data)
                    except Exception as error:
                        say(fault=repr(error))
                        break
        except OSError:
            pass
        senders.discard(self)
        self.hang_up()

    def hang_up(self):
        try:
            socket.socket.shutdown(self.stream, socket.SHUT_RDWR)
        except OSError:
            pass

    def receive(self, data):
        message = proto.CastMessage.FromString(data)
        need(len(data) <= 65536 and message.IsInitialized(), 'a message is too long, or lacks a field')
        pair, namespace = (message.source_id, message.destination_id), message.namespace.removeprefix(NS)
        answer = lambda payload: self.send(pair[1], pair[0], namespace, payload)
        if namespace == 'tp.deviceauth':
            response = proto.AuthResponse(signature=b'none', client_auth_certificate=b'none')
            return answer(proto.DeviceAuthMessage(response=response).SerializeToString())
        request = json.loads(message.payload_utf8)
        if namespace == 'tp.connection':
            return (self.connected.add if request['type'] == 'CONNECT' else self.connected.discard)(pair)
        if namespace == 'tp.heartbeat':
            return request['type'] == 'PING' and answer({'type': 'PONG'})
        need(pair in self.connected, 'no CONNECT came first')
        need(isinstance(request['requestId'], int), 'no requestId')
        if (namespace, pair[1]) == ('receiver', 'receiver-0'):
            answer({**on_receiver(request), 'requestId': request['requestId']})
        else:
            need(namespace == 'media' and pair[1] != 'receiver-0', 'no such namespace')
            # An app that has quit says nothing.
            if pair[1] == app['transportId']:
                answer({**on_media(request), 'requestId': request['requestId']})


def keep_time():
    for tick in range(10**9):
        time.sleep(0.1)
        with lock:
            if film and film.status()['currentTime'] >= film.media.get('duration', float('inf')):
                end_film('FINISHED')
            if tick % 50 == 0:
                broadcast('receiver-0', 'tp.heartbeat', {'type': 'PING'})


def suffer(number, _):
    """SIGUSR1 is a break in the Wi-Fi, and SIGUSR2 is someone who starts another app."""
    with lock:
        if number == signal.SIGUSR1:
            for sender in list(senders):
                sender.hang_up()
        else:
            run_app('233637DE')
        say(suffered=signal.Signals(number).name)


run_app('E8C28D3C')
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain(certificate, key)
server = socket.create_server((address, int(port)))
device = uuid.uuid4()
text = {'id': device.hex, 'md': 'Chromecast', 'fn': name, 'ca': capabilities, 've': '05'}
service = ServiceInfo('_googlecast._tcp.local.', f'Chromecast-{device.hex}._googlecast._tcp.local.', int(port),
                      properties=text, server=f'{device}.local.', addresses=[socket.inet_aton(address)])
Zeroconf([address]).register_service(service, cooperating_responders=True)
threading.Thread(target=keep_time, daemon=True).start()
for number in signal.SIGUSR1, signal.SIGUSR2:
    signal.signal(number, suffer)
say(ready=True)
while True:
    try:
        sender = Sender(context.wrap_socket(server.accept()[0], server_side=True))
    except OSError:
        continue
    senders.add(sender)
    threading.Thread(target=sender.serve, daemon=True).start()

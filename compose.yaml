# docs/install.md explains each line.
services:
  playhead:
    build: .
    image: localhost/playhead
    user: '1000:1000' # whoever owns your folders: see `id`
    volumes:
      - state:/state
      - downloads:/downloads # or a folder of yours, as in /volume1/films:/downloads
    ports: # for DLNA and Chromecast, replace these with `network_mode: host`
      - '8888:8888'
      - '28888:28888/tcp'
      - '28888:28888/udp'
    environment:
      PLAYHEAD_ALLOW_HOST: nas.local,playhead # the names that browsers and other containers call it by
    init: true
    cap_drop: [ALL]
    stop_grace_period: 15s
    restart: unless-stopped

volumes:
  state:
  downloads:

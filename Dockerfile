# Debian 13 or later, or an earlier one that has Node and npm already. See docs/install.md.
ARG BASE=debian:13-slim

FROM $BASE AS runtime
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates $(command -v node >/dev/null || echo nodejs) \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
RUN dpkg --compare-versions "$(node -p process.versions.node)" ge 20.19 \
 || { echo "Node $(node -v) is too old. Give a BASE of Debian 13, or one with a later Node." >&2; exit 1; }

FROM runtime AS build
ARG DEBIAN_FRONTEND=noninteractive
RUN command -v npm || { apt-get update && apt-get install -y --no-install-recommends npm; }
# Debian's npm 9 cannot read the lock file.
RUN npm install --global --no-audit --no-fund npm@11
WORKDIR /opt/playhead
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
# utp-native comes built for x64 only.
RUN node -e "require('utp-native')" \
 || { apt-get update && apt-get install -y --no-install-recommends g++ make python3 \
      && npm_config_nodedir="$(node -p 'path.resolve(process.execPath, "../..")')" npm rebuild utp-native; }
COPY . .
# The command is bundled, so of the packages it needs only the native ones, which are the optional ones.
# A NAS often makes files that only their owner may read, and the image runs as any user.
RUN node scripts/build.js \
 && npm pkg delete dependencies devDependencies \
 && npm prune --ignore-scripts --offline --no-audit --no-fund \
 && mkdir /out && mv dist node_modules package.json LICENSE /out && chmod -R a+rX /out

FROM runtime
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update \
 && apt-get install -y --no-install-recommends ffmpeg \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
COPY --from=build /out /opt/playhead
# A new named volume takes its folder's mode, and must suit whichever user is chosen.
RUN ln -s /opt/playhead/dist/cli.js /usr/local/bin/playhead && install -d -m 1777 /state /downloads

# A chosen user has no entry in /etc/passwd, and so no home but this.
ENV HOME=/state \
    PLAYHEAD_STATE_DIR=/state \
    PLAYHEAD_DIR=/downloads \
    PLAYHEAD_HOST=0.0.0.0 \
    PLAYHEAD_PEER_PORT=28888
USER 1000:1000
WORKDIR /downloads
VOLUME /state /downloads
EXPOSE 8888 28888/tcp 28888/udp
# Not among the downloads, where a torrent file named "health" would be streamed.
HEALTHCHECK --interval=30s --timeout=20s --start-period=2m CMD ["env", "--chdir=/", "playhead", "health"]
ENTRYPOINT ["playhead"]
CMD ["serve"]

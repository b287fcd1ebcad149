#!/bin/sh
# Installs what "make swarm-test" needs on Debian, as root. Node's modules go into the given folder.
set -eu

apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    nginx libnginx-mod-http-lua nftables iproute2 git curl wget lynx w3m \
    xvfb xdotool chromium firefox-esr webkit2gtk-driver glib-networking \
    python3-requests python3-scrapy python3-feedparser
command -v npm >/dev/null || apt-get install -y -qq --no-install-recommends npm

mkdir -p "$1"
npm install --prefix "$1" --no-audit --no-fund --ignore-scripts \
    @crawlee/cheerio@3 puppeteer-core@24 puppeteer-extra@3 puppeteer-extra-plugin-stealth@2

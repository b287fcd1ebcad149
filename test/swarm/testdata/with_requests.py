"""Follows every link from a URL. Further arguments are header lines."""

import re
import sys
from urllib.parse import urljoin

import requests

MAX_REQUESTS = 1000

session = requests.Session()
session.headers.update(line.split(": ", 1) for line in sys.argv[2:])
queue = [sys.argv[1]]
for url in queue:
    page = session.get(url, timeout=120)
    for link in re.findall(r'<a [^>]*href="([^"]+)"', page.text):
        link = urljoin(url, link)
        if link not in queue and len(queue) < MAX_REQUESTS:
            queue.append(link)

"""Follows every link from a URL. Further arguments are header lines."""

import sys

import scrapy
from scrapy.crawler import CrawlerProcess


class Everything(scrapy.Spider):
    name = "everything"
    allowed_domains = ["example.org"]
    start_urls = [sys.argv[1]]

    def parse(self, response):
        yield from response.follow_all(css="a")


settings = {
    "CLOSESPIDER_PAGECOUNT": 1000,
    "HTTPERROR_ALLOW_ALL": True,
    "LOG_LEVEL": "WARNING",
    "TELNETCONSOLE_ENABLED": False,
}
if sys.argv[2:]:
    settings["DEFAULT_REQUEST_HEADERS"] = dict(line.split(": ", 1) for line in sys.argv[2:])
process = CrawlerProcess(settings)
process.crawl(Everything)
process.start()

"""The console's pages and follower on a store, in this process and with no server."""

import csv
import re
from html import unescape
from urllib.parse import parse_qsl

from connector.console.read_model.database import ReadModel
from connector.console.read_model.follower import Follower
from connector.console.site import Site


def text_of(html):
    """What a reader sees, on one line."""
    body = re.sub(
        r'<svg.*?</svg>|<a class="csv".*?</a>',
        "",
        html.partition("<main")[2].partition(">")[2] or html,
    )
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def section(html, name):
    return text_of(re.search(rf'<section id="{name}".*?</section>', html, re.DOTALL)[0])


class Console:
    def __init__(self, settings, *, keeps_cache=False):
        self.read_model = ReadModel(settings.plant)
        self.follower = Follower(settings, self.read_model, keeps_cache=keeps_cache)
        self.site = Site(settings, self.read_model, self.follower)
        self.follower.has_looked.set()

    def catch_up(self):
        while not self.follower.catch_up():
            pass
        return self

    def page(self, path="", status=200, **fields):
        found, html = self.site.page(path, {key: str(each) for key, each in fields.items()})
        assert found == status, text_of(html)
        return html

    def download(self, address):
        """The rows of a list, by column."""
        path, _, query = unescape(address).partition("?")
        status, pieces = self.site.download(path, dict(parse_qsl(query)))
        assert status == 200, text_of(pieces)
        return list(csv.DictReader(b"".join(pieces).decode("utf-8-sig").splitlines()))

    def close(self):
        self.site.close()
        self.follower.close()
        self.read_model.close()

"""A bus URL that names several hosts."""

import re

_BETWEEN_URLS = re.compile(r"[;,](?=(?:amqp|redis)s?://)")
_PARTS = re.compile(r"(\w+://(?:[^/?#]*@)?)([^/?#]*)(.*)", re.DOTALL)


def urls_in(url: str) -> list[str]:
    """One for each host of ``amqp://me:pw@a,b:5673/plant`` or of ``amqp://a;amqp://b``."""
    urls = []
    for each in _BETWEEN_URLS.split(url):
        parts = _PARTS.fullmatch(each)
        if parts is None or "@" in parts[3]:
            urls.append(each)  # no URL, as its reader will say
        else:
            urls += [parts[1] + host + parts[3] for host in re.split("[;,]", parts[2])]
    return urls

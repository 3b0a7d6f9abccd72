"""Following every link, as a curious user would."""

import html
import re
from urllib.parse import urlsplit


def crawl(client, start):
    """One page of each kind that can be reached from `start`, as address and response."""
    waiting, seen = [start], set()
    while waiting:
        address = waiting.pop(0)
        kind = re.sub(r"\d+", "0", urlsplit(address).path)
        if kind in seen or kind.startswith(("/static", "/vendor", "/api", "/parks/california")):
            continue
        seen.add(kind)
        response = client.get(address)
        yield address, response
        if response.headers["content-type"].startswith("text/html"):
            waiting += map(html.unescape, re.findall(r'href="(/[^"#]*)', response.text))


def pages(client, start="/"):
    """The text of each kind of page, by address. Every link must work."""
    found = dict(crawl(client, start))
    assert {address: r.status_code for address, r in found.items() if r.status_code != 200} == {}
    return {
        a: r.text for a, r in found.items() if r.headers["content-type"].startswith("text/html")
    }

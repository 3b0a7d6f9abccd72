"""The manual's links lead somewhere."""

import re

from tests.support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, text, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    if not target.exists():
        return False
    if target.suffix == ".py" and re.fullmatch(r"`\w+`", text):
        defined = rf"^(def |class )?{text.strip('`')}\b"
        return bool(re.search(defined, target.read_text(), re.MULTILINE))
    return not anchor or anchor in anchors(target)


def test_every_link_finds_its_file_heading_or_function():
    links = [
        (page, text, link)
        for page in PAGES
        for text, link in re.findall(r"\[([^\]]*)\]\((?!https?:)([^)\s]+)\)", page.read_text())
    ]
    assert len(links) > 100
    assert [(link[0].name, *link[1:]) for link in links if not leads_somewhere(*link)] == []


def test_the_readme_links_to_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []

"""A MkDocs hook that makes links to files outside docs/ work in the built site.

Pages link to such files by their relative paths, which work when the repository is browsed. This hook copies
each of those files into the site, under `repository/`, and points the links at the copies.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
COPIES = "repository/"
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#]+")


def _in_site(path: str) -> str:
    return path.removeprefix("docs/") if path.startswith("docs/") else COPIES + path


def _linked_path(page: File, link: str) -> str:
    """The path in the repository that a link on this page leads to."""
    uri = page.src_uri
    source = uri.removeprefix(COPIES) if uri.startswith(COPIES) else f"docs/{uri}"
    return posixpath.normpath(posixpath.join(posixpath.dirname(source), link))


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the linked files. A missing one is left for MkDocs to report as a broken link."""
    pages = list(files.documentation_pages())
    while pages:
        page = pages.pop()
        for link in LINK.findall(page.content_string):
            path = _linked_path(page, link)
            if (ROOT / path).is_file() and files.get_file_from_path(_in_site(path)) is None:
                copy = File.generated(
                    config, _in_site(path), abs_src_path=str(ROOT / path), inclusion=InclusionLevel.NOT_IN_NAV
                )
                files.append(copy)
                if copy.is_documentation_page():
                    pages.append(copy)
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each link at its target's place in the site."""
    folder = posixpath.dirname(page.file.src_uri) or "."
    return LINK.sub(
        lambda link: posixpath.relpath(_in_site(_linked_path(page.file, link[0])), folder), markdown
    )

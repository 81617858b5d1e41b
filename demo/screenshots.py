"""The README's pictures, taken from the demo: `python -m demo.screenshots`."""

import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import cmarkgfm
from cmarkgfm.cmark import Options
from playwright.sync_api import Page, sync_playwright

from demo.hub import WEEKS, afternoon, faulty_submission, files_in, make_hub
from demo.weekly import build_site
from fakegithub import Repository, Runner, Server

ROOT = Path(__file__).parents[1]
MERMAID = ROOT / "node_modules/@mermaid-js/tiny/dist/mermaid.tiny.js"
_DRAW_CHARTS = """async theme => {
    mermaid.initialize({startOnLoad: false, securityLevel: "strict", theme});
    for (const [n, source] of document.querySelectorAll("pre[lang=mermaid]").entries())
        source.outerHTML = (await mermaid.render(`chart${n}`, source.textContent)).svg;
    for (const fold of document.querySelectorAll("details")) fold.open = true;
}"""


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def first_comment() -> str:
    with TemporaryDirectory() as folder:
        files = files_in(make_hub(Path(folder))[0])
    forecast, metadata = faulty_submission().items()
    with Server(Repository(files | dict([metadata]), afternoon(WEEKS[0], 4))) as server:
        pull, opened = server.repo.open_pull(dict([forecast]))
        Runner(server).play(opened)
        return pull.comments[0].body


def draw_comment(page: Page, markdown: str, theme: str = "default") -> None:
    """With GitHub's Markdown parser and Mermaid, in a likeness of its page. The other `theme` is "dark"."""
    body = cmarkgfm.github_flavored_markdown_to_html(markdown, Options.CMARK_OPT_UNSAFE)
    header = "<header><b>github-actions</b> <small>bot</small> commented</header>"
    page.set_content(f'<!doctype html><body class="{theme}"><article>{header}<section>{body}</section></article>')
    page.add_style_tag(path=Path(__file__).with_name("comment.css"))
    page.add_script_tag(path=MERMAID)
    page.evaluate(_DRAW_CHARTS, theme)


def take_screenshots(folder: Path) -> None:
    chromium = find_chromium()
    if not (chromium and shutil.which("pngquant") and MERMAID.exists()):
        raise SystemExit("The screenshots need Chromium and pngquant on the PATH, and Mermaid from `npm ci`.")
    with sync_playwright() as playwright, TemporaryDirectory() as site:
        page = playwright.chromium.launch(executable_path=chromium).new_page(device_scale_factor=1.5)
        draw_comment(page, first_comment())
        page.add_style_tag(content="details > table, details ~ * {display: none}")  # The picture ends at the chart.
        _save(page.locator("article").screenshot(), folder / "comment.png")
        page.set_viewport_size({"width": 1150, "height": 760})
        page.goto(build_site(Path(site)).as_uri())
        page.wait_for_selector("main[aria-busy=false]")
        _save(page.screenshot(full_page=True), folder / "site.png")


def _save(picture: bytes, path: Path) -> None:
    smaller = subprocess.run(
        ["pngquant", "--nofs", "--strip", "128", "-"], input=picture, capture_output=True, check=True
    )
    path.write_bytes(smaller.stdout)


if __name__ == "__main__":
    take_screenshots(ROOT / "docs/images")

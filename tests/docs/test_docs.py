import re
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_reference_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/make_reference.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run docs/make_reference.py"


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    linked = {
        page: {
            (page.parent / link).resolve()
            for link in re.findall(r"]\(([^)#]+)", page.read_text("utf-8"))
        }
        for page in PAGES
    }
    assert [link for links in linked.values() for link in links if not link.exists()] == []
    assert set(PAGES[1:]) <= linked[PAGES[0]]

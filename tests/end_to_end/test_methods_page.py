import sys

from programs import ROOT, succeed


def test_the_page_lists_what_the_program_serves():
    succeed(sys.executable, ROOT / "scripts" / "methods_page.py", "--check")

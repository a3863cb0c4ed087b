"""Rewrites the table in docs/methods.md from the built program. With --check, only compares."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "methods.md"
GENERATED = re.compile(r"(?<=<!-- generated -->\n).*(?=<!-- end -->\n)", re.S)


def table() -> str:
    program = Path(os.environ.get("PURSUIT_BIN", ROOT / "build" / "bin")) / "pursuit"
    # Without the variable it answers for itself, and not for some server.
    environment = {name: value for name, value in os.environ.items() if name != "PURSUIT_SERVER"}
    info = json.loads(subprocess.check_output([program, "info", "--json"], env=environment))
    lines = ["| method | is | models | also supports |", "|---|---|---|---|"]
    for method in info["methods"]:
        lists = " | ".join(", ".join(method[key]) for key in ("models", "features"))
        lines.append(f"| `{method['name']}` | {method['summary']} | {lists} |")
    return "\n".join(lines) + "\n"


def main() -> None:
    page = PAGE.read_text()
    fresh, places = GENERATED.subn(lambda _: table(), page)
    if places != 1:
        sys.exit(f"{PAGE} has lost the two comments around its table")
    if sys.argv[1:] != ["--check"]:
        PAGE.write_text(fresh)
    elif fresh != page:
        sys.exit(f"{PAGE} is stale: run /usr/bin/python3 scripts/methods_page.py")


if __name__ == "__main__":
    main()

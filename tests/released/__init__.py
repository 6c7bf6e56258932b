import json
import re
from pathlib import Path

FIRST, SECOND, THIRD = RELEASES = [Path(__file__).parent / commit for commit in ("dd1283f", "1071739", "5b5d967")]
FOURTH = Path(__file__).parent / "aaaf1ba"
# The changelog says where each of these is now.
DROPPED = re.compile(r"(^|/)withheld(/|$)|recovery/(rank_correlation|within_10_percent|pair_order|attacker)$")


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def missing_fields(release, command, output):
    """The JSON fields that the command had when released, and lacks now."""
    missing = set(stored(release, "names")["json"][command]) - _fields(output)
    return {field for field in missing if not DROPPED.search(field)}


def _fields(value, path=""):
    if isinstance(value, dict):
        return {field for name, item in value.items() for field in {path + name} | _fields(item, f"{path}{name}/")}
    return {field for item in value for field in _fields(item, path)} if isinstance(value, list) else set()

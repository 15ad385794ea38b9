from pathlib import Path

import strikegate
from tests.release.surface import public_members, surface


def test_no_public_name_goes_and_none_comes_unlisted():
    listed = set(Path(__file__).with_name("surface.txt").read_text().splitlines())
    found = surface()
    assert sorted(listed - found) == [], "these were released, and must keep working"
    assert sorted(found - listed) == [], "add these to surface.txt, or make them private"


def test_the_manual_lists_what_the_package_exports():
    assert sorted(public_members()) == sorted(strikegate.__all__)

import tomllib

import numpy as np
import pytest

from dispd.calibration.profile_edit import ProfileEdit, edited
from dispd.common.errors import DispdError
from dispd.common.ready import profile_path

TEXT = """\
# The lab's desk. True to size.
version = 1

[[output]]
name = "main"   # on the left
size = [64, 48]
response = 2.2  # from the data sheet

# Measured with a tape.
[[screen]]
kind = "panel"
output = "main"
lower_left = [-0.2, -0.15, 0.0]
lower_right = [0.2, -0.15, 0.0]
upper_left = [-0.2, 0.15, 0.0]
"""
GAMMA = {("output", 0, "response"): 2.4}


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.toml").write_text(TEXT)
    return tmp_path / "site.toml"


def test_accepting_changes_only_the_value_and_keeps_a_backup(site):
    site.chmod(0o640)
    applied = []
    backup = ProfileEdit(site).accept(GAMMA, {"notes.txt": b"x"}, lambda path: applied.append(path.read_text()))
    assert applied == [site.read_text()] == [TEXT.replace("= 2.2 ", "= 2.4 ")]
    assert backup.read_text() == TEXT
    assert {path.stat().st_mode & 0o777 for path in site.parent.iterdir()} == {0o640}
    assert ProfileEdit(site).accept(GAMMA) != backup and backup.read_text() == TEXT


def test_keys_and_tables_are_added_and_removed():
    changes = {
        ("output", 0, "response"): None,
        ("screen", 0, "lens", "angle"): np.float64(18.5),
        ("screen", 0, "upper_left"): np.array([0.0, 1, 2]),
        ("viewer", "position"): (0, 0, 2),
        ("output", 1): {"name": "side", "match": {"serial": "7"}},
        ("tracker",): [{"kind": "dtrack"}],
    }
    text = edited(TEXT.encode(), changes).decode()
    profile = tomllib.loads(text)
    assert profile["output"] == [{"name": "main", "size": [64, 48]}, {"name": "side", "match": {"serial": "7"}}]
    assert (profile["screen"][0]["lens"], profile["screen"][0]["upper_left"]) == ({"angle": 18.5}, [0, 1, 2])
    assert (profile["viewer"], profile["tracker"]) == ({"position": [0, 0, 2]}, [{"kind": "dtrack"}])
    assert "# Measured with a tape." in text


def test_a_profile_from_windows_and_a_link_to_it(site):
    text = TEXT + "[render]\nantialias = False\n"
    site.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    (link := site.with_name("link.toml")).symlink_to(site)
    ProfileEdit(link).accept(GAMMA)
    assert link.is_symlink()
    assert (
        site.read_bytes() == text.replace("= 2.2 ", "= 2.4 ").replace("False", "false").replace("\n", "\r\n").encode()
    )


@pytest.mark.parametrize("fault", [DispdError("the service has gone"), KeyboardInterrupt()])
def test_all_is_as_it_was_if_applying_fails(site, fault):
    def apply(path):
        raise fault

    with pytest.raises(type(fault)):
        ProfileEdit(site).accept(GAMMA, {"table.csv": b"1"}, apply)
    assert list(site.parent.iterdir()) == [site] and site.read_text() == TEXT


def test_refusals(site):
    edit = ProfileEdit(site)
    with pytest.raises(DispdError, match="response"):
        edit.accept({("output", 0, "response"): 99})
    with pytest.raises(DispdError, match="no such place"):
        edit.accept({("screen", 3, "kind"): "panel"})
    site.write_text(TEXT + "# mine\n")
    with pytest.raises(DispdError, match="in the meantime"):
        edit.accept(GAMMA)
    assert list(site.parent.iterdir()) == [site]
    with pytest.raises(DispdError, match="ready profile"):
        ProfileEdit(profile_path("desk"))


def test_comments_stay_in_lists_and_above_their_tables():
    before = "[[screen]]\nup = [  # taped\n  0,  # x\n  1,\n]\n\n# The second\n[[screen]]\nup = [0, 1]\n"
    after = edited(before.encode(), {("screen", 0, "up"): [2.5, 1], ("screen", 0, "radius"): 3}).decode()
    assert after == before.replace("0,  #", "2.5,  #").replace("\n]\n", "\n]\nradius = 3\n")

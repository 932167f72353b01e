import pytest

from bt_cell import InputError
from bt_cell.core.cell_edit import save_point

NEW = "p: {joints: [1.2346, 0, 100]}"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("a: 1  # one\n# end\n", f"a: 1  # one\npoints:\n  {NEW}\n# end\n"),
        ("a: 1", f"a: 1\npoints:\n  {NEW}"),
        ("points:  # mine\nb: 2\n", f"points:  # mine\n  {NEW}\nb: 2\n"),
        (
            "points:\n    o:\n      pose:\n      - 1  # x\n\n# b\nb: 2\n",
            f"points:\n    o:\n      pose:\n      - 1  # x\n    {NEW}\n\n# b\nb: 2\n",
        ),
        ("points: {}  # none\n", f"points: {{{NEW}}}  # none\n"),
        ("points: {o: {pose: [1]}, }\n", f"points: {{o: {{pose: [1]}}, {NEW}, }}\n"),
        ("points:\n  p: {pose: [9]}  # old\n", f"points:\n  {NEW}  # old\n"),
        (
            "points:\n  p:  # old\n    joints: [9]  # é\n",
            "points:\n  p:  # old\n    joints: [1.2346, 0, 100]  # é\n",
        ),
        ('{"a": 1}', f'{{"a": 1, points: {{{NEW}}}}}'),
    ],
)
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_a_point_is_saved_and_every_other_byte_stays(tmp_path, before, after, encoding, newline):
    newline = newline if "\n" in before else "\n"
    (file := tmp_path / "cell.yaml").write_bytes(before.replace("\n", newline).encode(encoding))
    file.chmod(0o640)
    save_point(file, "p", "joints", [1.23456, -0.00001, 100])
    assert file.read_bytes() == after.replace("\n", newline).encode(encoding)
    assert (file.stat().st_mode & 0o777, list(tmp_path.iterdir())) == (0o640, [file])


def test_a_point_that_another_shares_is_not_overwritten(tmp_path):
    (file := tmp_path / "cell.yaml").write_text(text := "points:\n  p: &p {joints: [1]}\n  q: *p\n")
    with pytest.raises(InputError, match="Add this yourself"):
        save_point(file, "p", "joints", [2])
    assert file.read_text() == text

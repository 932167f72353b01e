from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bt_cell import InputError
from bt_cell.core.yaml_file import parse_value, parse_yaml, read_yaml

TEXT = "trạm:\N{NO-BREAK SPACE}[no, on, 010, 1e3, '5', 焊接, 12:30, null, True]\n"
DATA = {"trạm": ["no", "on", 10, 1000.0, "5", "焊接", "12:30", None, True]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_as_people_save_them_read_alike(tmp_path, encoding, newline):
    (tmp_path / "f").write_bytes(f"# note\n{TEXT}".replace("\n", newline).encode(encoding))
    item = read_yaml(tmp_path / "f")
    assert item.plain() == DATA
    assert str(item.find(["trạm", 2]).place).endswith("f:2:16")


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 40))


@pytest.mark.parametrize(
    ("data", "place", "words"),
    [
        (b"a: 1\nb: 90\xb0\n", "2:6", "Save the file as UTF-8"),
        ("a: 1\n".encode("utf-16-le"), "1:2", "control character U+0000"),
        (b"a:\n\t- b\n", "2:1", "a tab"),
        (b"a: 1\na: 2\n", "2:1", "given twice (first on line 1)"),
        (b"a: [1, 2\nb: 3\n", "2:2", "that starts on line 1"),
        (b"a: !!python/object/apply:os.getcwd []\n", "1:4", "tags are not allowed"),
        (b"```yaml\na: 1\n```\n", "1:1", "Markdown"),
        (b"a: &a [*a]\n", "1:8", "no anchor"),
        (b"a: 1\n---\nb: 2\n", "3:1", "second document"),
        ("a: \u201cb\u201d\n".encode(), "1:4", "curly quotes"),
        (b"[" * 900, "1:251", "nested deeper"),
        (LAUGHS.encode(), "20:6", "more than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_at_its_place(tmp_path, data, place, words):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError) as caught:
        read_yaml(tmp_path / "f")
    assert f"f:{place}: " in str(caught.value)
    assert words in str(caught.value)


@given(st.text(alphabet="ab1:-[]{},&*!<#'\"|>?%\n\t \u2028\ufeff", max_size=30))
def test_any_text_is_read_or_refused_with_a_place(text):
    with suppress(InputError):
        assert parse_yaml(text, "f").place.line >= 1


@pytest.mark.parametrize(
    ("text", "value"),
    [("3", 3), ("8 mm/s", "8 mm/s"), ("[1, 2]", [1, 2]), ("a: b #c", "a: b #c"), ("'3'", "3"), ("", "")],
)
def test_a_value_on_the_command_line(text, value):
    assert parse_value(text, "--set") == value

import pytest

from letkf_core.errors import InputError
from letkf_core.io import text
from letkf_core.io.text import read_text

CLEAN = "name,value\nZürich,3 °C\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_ending_gives_the_same_text(tmp_path, encoding, ending):
    path = tmp_path / "table.csv"
    path.write_bytes(CLEAN.replace("\n", ending).encode(encoding))
    assert read_text(path) == CLEAN


def test_bytes_that_windows_1252_lacks_leave_the_ascii_intact(tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes(CLEAN.encode("cp850"))
    assert read_text(path).startswith("name,value\nZ")


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"PK\x03\x04abc", "spreadsheet"),
        (b"abc\0\0\1defghijk", "binary"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, raw, message):
    path = tmp_path / "table.csv"
    path.write_bytes(raw)
    with pytest.raises(InputError, match=message):
        read_text(path)


def test_a_legacy_byte_in_utf8_and_padding_with_zeros(tmp_path):
    (tmp_path / "mixed").write_bytes("−3 ".encode() + "°C\0".encode("cp1252"))
    assert read_text(tmp_path / "mixed") == "−3 °C "


def test_missing_and_oversized_files(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="No such file"):
        read_text(tmp_path / "absent")
    (tmp_path / "big").write_text("12345")
    monkeypatch.setattr(text, "MAX_BYTES", 4)
    with pytest.raises(InputError, match="limit"):
        read_text(tmp_path / "big")

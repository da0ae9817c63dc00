import gzip

import pytest

from geodinv import GeodinvWarning, InputError, limits
from geodinv.formats.notes import recorded_notes
from geodinv.formats.text import read_text

TEXT = "station,east\nL'Aquila è ±,1\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_unicode_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_legacy_letters_come_with_a_warning_that_names_the_line(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(GeodinvWarning, match="line 2: the encoding is not UTF-8"):
        assert read_text(tmp_path / "a") == TEXT


@pytest.mark.filterwarnings("error")
def test_legacy_signs_and_comments_need_no_warning(tmp_path):
    (tmp_path / "a").write_bytes("# Università\n1 ± 2°".encode("cp1252"))
    assert read_text(tmp_path / "a") == "# Università\n1 ± 2°"


def test_gzip_is_unpacked_and_the_file_is_noted(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(TEXT.encode()))
    with recorded_notes() as notes:
        assert read_text(tmp_path / "a.gz") == TEXT
    assert list(notes) == [tmp_path / "a.gz"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_text_past_the_limit_is_refused_even_when_compressed(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "TEXT_BYTES", 1000)
    (tmp_path / "a").write_bytes(pack(b"0" * 1001))
    with pytest.raises(InputError, match="limit of 1,000"):
        read_text(tmp_path / "a")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04 a workbook", "save the sheet as CSV"),
        (bytes(range(256)) * 4, "binary"),
        (b"\xff\xfea\x00b", "not UTF-16"),
        (gzip.compress(b"abc" * 99, mtime=0)[:-9], "gzip file is damaged"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a")


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot read"):
        read_text(tmp_path)

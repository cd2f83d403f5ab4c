import gzip

import pytest

from dtwf_hpc.errors import InputError
from dtwf_hpc.text.decoding import FileKind, read_text

LOOSE = FileKind("table", 1000, may_be_gzipped=True)
STRICT = FileKind("job file", 1000, guess_encoding=False)
PACKED = gzip.compress(b"0 1\r\n", mtime=0)


@pytest.fixture
def read(tmp_path):
    def read(content, kind):
        (tmp_path / "file").write_bytes(content)
        return read_text(tmp_path / "file", kind)

    return read


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be", "utf-32"])
def test_an_encoding_is_guessed_only_where_the_kind_allows(read, encoding):
    content = "café 12\r\n".encode(encoding)
    assert read(content, LOOSE) == "café 12\n"
    with pytest.raises(InputError, match="Save the job file as UTF-8"):
        read(content, STRICT)


def test_gzip_is_unpacked_with_all_its_members(read):
    assert read(PACKED + PACKED, LOOSE) == "0 1\n0 1\n"
    with pytest.raises(InputError, match="Unpack it"):
        read(PACKED, STRICT)


def test_the_limit_holds_after_unzipping(read):
    assert len(read(gzip.compress(b"1" * 1000, mtime=0), LOOSE)) == 1000
    with pytest.raises(InputError, match="passes the limit"):
        read(gzip.compress(b"1" * 1001, mtime=0), LOOSE)


@pytest.mark.parametrize(
    "content", [PACKED[:-3], PACKED[:-8] + bytes(8), PACKED[:10] + b"\xff" * 9]
)
def test_damaged_gzip_is_refused(read, content):
    with pytest.raises(InputError, match="damaged"):
        read(content, LOOSE)

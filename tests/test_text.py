import pytest
from hypothesis import given
from hypothesis import strategies as st

from r13fem.support.errors import InputError
from r13fem.support.text import decode, read_text

TEXT = '[boundaries."entrée µ €"]\ntype = "wall"\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_common_encoding_gives_the_same_text(encoding, newline):
    assert decode(TEXT.replace("\n", newline).encode(encoding), "case") == TEXT


def test_a_big_endian_mark_and_a_final_ctrl_z_are_dropped():
    assert decode(f"\ufeff{TEXT}\x1a".encode("utf-16-be"), "case") == TEXT


def test_utf16_cut_inside_a_character_is_refused():
    with pytest.raises(InputError, match=r"case.*cut short"):
        decode(TEXT.encode("utf-16")[:-1], "case")


def test_binary_data_are_refused():
    with pytest.raises(InputError, match="not a text file"):
        decode(b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08\0", "case")


def test_a_missing_file_and_a_folder_are_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"lost\.toml: No such file"):
        read_text(tmp_path / "lost.toml")
    with pytest.raises(InputError, match="directory"):
        read_text(tmp_path)


@given(st.binary(max_size=40))
def test_any_bytes_give_plain_text_or_an_input_error(data):
    try:
        text = decode(data, "case")
    except InputError as error:
        assert "case" in str(error)
    else:
        assert not set(text) & {"\r", "\0"}

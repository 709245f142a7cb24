import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.text import decode_text, detect_encoding

WESTERN = 'thickness = "50 µm"  # Wärmefluss bei 22 °C, 16 mm²\r\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_western_text_survives(encoding):
    assert decode_text(WESTERN.encode(encoding)) == WESTERN


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Zeit (µs);Spannung (mV)\n0;1\n", "mac_roman"),
        ("Время (мкс);Канал 1\n0;1\n", "cp1251"),
        ("時間(μs),チャンネル1\n0,1\n", "cp932"),
        ("时间(s),通道1\n0,1\n", "gbk"),
        ("시간(s),채널1\n0,1\n", "cp949"),
        ("Durée (µs);Température été\n", "cp1252"),
    ],
)
def test_code_pages_are_told_apart(text, encoding):
    assert decode_text(text.encode(encoding)) == text


def test_big_endian_and_doubled_marks_are_dropped():
    assert decode_text(codecs.BOM_UTF16_BE + "a=1".encode("utf-16-be")) == "a=1"
    assert decode_text(2 * codecs.BOM_UTF8 + b"a=1") == "a=1"


def test_a_sample_cut_inside_a_character_is_still_utf8():
    assert detect_encoding("time (µs), T (°".encode()[:-1]) == "utf-8"


def test_a_late_foreign_character_is_found():
    text = "0,1\n" * 50_000 + "22 °C"
    assert decode_text(text.encode("cp1252")) == text


@given(st.binary(max_size=60))
def test_any_bytes_decode(data):
    assert not decode_text(data).startswith("\ufeff")

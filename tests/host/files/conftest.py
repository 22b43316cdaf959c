import pytest

import rainwire
from rainwire.files.text import decoding


@pytest.fixture(params=[24, 1 << 22], ids=["chunks", "whole"])
def read(tmp_path, request, monkeypatch):
    """Give a function that reads a text, in tiny chunks and then whole."""
    monkeypatch.setattr(decoding, "_CHUNK_BYTES", request.param)

    def call(text, **options):
        (tmp_path / "table.txt").write_bytes(text.encode())
        return rainwire.read(tmp_path / "table.txt", **options)

    return call

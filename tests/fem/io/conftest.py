import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes a file byte for byte. Its name says nothing about its format."""

    def save(content, encoding="utf-8", name="file.dat"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save

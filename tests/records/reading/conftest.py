import pytest

from skextremes.records import read_record


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, *args, **options):
        path = tmp_path / "record.CSV"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_record(path, *args, **options)

    return save_and_read

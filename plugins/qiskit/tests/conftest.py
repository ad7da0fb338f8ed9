import pytest

from qk_qiskit import FeatureMap


@pytest.fixture
def read(tmp_path):
    """Read a feature map from a file with the given content."""

    def encoder(content, **options):
        file = tmp_path / "map"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return FeatureMap(file, **options)

    return encoder

import pytest

from release.frozen import unpack_studies


@pytest.fixture(scope="session")
def released_files(tmp_path_factory):
    return unpack_studies(tmp_path_factory.mktemp("released"))

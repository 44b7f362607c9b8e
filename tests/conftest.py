import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def real_files():
    """Third-party accelerograms and meshes, which their terms keep out of the repository."""
    folder = Path(os.environ.get("UPCROSS_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("set UPCROSS_DATA to the folder of real records and meshes")
    return folder

"""What a chapter's prose claims is tested here, a file for each chapter, against that chapter's own variables."""

import pytest

from tests.helpers import run_chapter


@pytest.fixture(scope="module")
def chapter(request):
    """The variables of the chapter that the test file is named for."""
    return run_chapter(request.path.stem.removeprefix("test_").replace("_", "-"))

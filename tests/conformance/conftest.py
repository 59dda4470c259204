import pytest

from tests.conformance import languages


@pytest.fixture(params=["Python", pytest.param("R", marks=pytest.mark.r)])
def language(request):
    return languages.language(request.param)

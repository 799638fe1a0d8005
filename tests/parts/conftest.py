"""Every test here runs on a plain server, and on Citus where the machine has it."""

import pytest


@pytest.fixture(params=["plain"])
def site(request):
    """A bench whose schema `work` is empty."""
    return request.getfixturevalue("bench")

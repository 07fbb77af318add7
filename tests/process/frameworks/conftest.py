import pytest

from .rig import Applications, Store


@pytest.fixture
def store(make_kvd, scratch):
    return Store(make_kvd(), scratch)


@pytest.fixture
def applications(store, spawn, scratch):
    return Applications(store, spawn, scratch)

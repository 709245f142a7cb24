import pytest

from service import durable
from tests.support.bench import Bench


@pytest.fixture(scope="module")
def benches(tmp_path_factory):
    """Makes benches in new folders. They crash by dropping what is uncommitted, so need no real sync."""
    made = []

    def make(**settings):
        if made:
            made.pop().close()
        made.append(Bench(tmp_path_factory.mktemp("bench"), **settings))
        return made[0]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(durable, "sync_descriptor", lambda _: None)
        yield make
    for bench in made:
        bench.close()


@pytest.fixture
def bench(benches):
    return benches()

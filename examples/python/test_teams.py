"""Each test runs three times, so that one of two workers must run it twice."""

import asyncio

import pytest
from sqlalchemy.exc import IntegrityError

from app import aio, db


@pytest.fixture(scope="module", autouse=True)
def close_the_async_pool():
    yield
    asyncio.run(aio.engine.dispose())


@pytest.mark.parametrize("run", range(3))
def test_starts_from_the_seeds(run):
    db.add_team(f"Otters {run}")
    assert db.teams() == ["Herons", f"Otters {run}"]


@pytest.mark.parametrize("run", range(3))
def test_starts_from_the_seeds_with_aiosqlite(run):
    asyncio.run(aio.add_team(f"Voles {run}"))
    assert asyncio.run(aio.teams()) == ["Herons", f"Voles {run}"]
    assert db.teams() == ["Herons", f"Voles {run}"]  # Another engine sees the commit.


def test_a_deferred_key_fails_at_the_commit():
    with pytest.raises(IntegrityError):
        db.add_player(team_id=9)

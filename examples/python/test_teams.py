import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError


@pytest.mark.parametrize("run", range(3))
def test_each_test_starts_clean_and_really_commits(engine, run):
    with engine.connect() as other:
        with engine.begin() as one:
            one.execute(text("INSERT INTO teams (name) VALUES ('Otters')"))
        assert other.scalar(text("SELECT count(*) FROM teams")) == 1


def test_a_deferred_key_fails_at_the_commit(engine):
    with engine.connect() as connection:
        transaction = connection.begin()
        connection.execute(text("INSERT INTO players (team_id) VALUES (9)"))
        with pytest.raises(IntegrityError):
            transaction.commit()

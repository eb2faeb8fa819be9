"""The application with one synchronous engine for the process."""

import os
from typing import Any

from sqlalchemy import create_engine, event, text

engine = create_engine(os.environ["DATABASE_URL"])


def enforce_foreign_keys(connection: Any, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")


event.listen(engine, "connect", enforce_foreign_keys)


def add_team(name: str) -> None:
    with engine.begin() as connection:
        connection.execute(text("INSERT INTO teams (name) VALUES (:name)"), {"name": name})


def add_player(team_id: int) -> None:
    with engine.begin() as connection:
        connection.execute(text("INSERT INTO players (team_id) VALUES (:id)"), {"id": team_id})


def teams() -> list[str]:
    with engine.connect() as connection:
        return list(connection.scalars(text("SELECT name FROM teams ORDER BY id")))

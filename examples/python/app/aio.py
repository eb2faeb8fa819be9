"""The application with one aiosqlite engine for the process."""

import os

from sqlalchemy import text
from sqlalchemy.ext.asyncio import create_async_engine

url = os.environ["DATABASE_URL"].replace("sqlite:", "sqlite+aiosqlite:", 1)
engine = create_async_engine(url)


async def add_team(name: str) -> None:
    async with engine.begin() as connection:
        await connection.execute(text("INSERT INTO teams (name) VALUES (:name)"), {"name": name})


async def teams() -> list[str]:
    async with engine.connect() as connection:
        return list(await connection.scalars(text("SELECT name FROM teams ORDER BY id")))

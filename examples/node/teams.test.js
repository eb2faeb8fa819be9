import assert from "node:assert/strict";
import { test } from "node:test";
import { migrate } from "drizzle-orm/libsql/migrator";
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { testDatabase } from "./database.js";

const teams = sqliteTable("teams", { id: integer().primaryKey(), name: text().notNull().unique() });

for (const run of [1, 2, 3]) {
  test(`run ${run} starts clean and really commits`, async (t) => {
    const db = testDatabase(t);
    await db.transaction((tx) => tx.insert(teams).values({ name: "Otters" }));
    assert.deepEqual(await db.select().from(teams), [{ id: 1, name: "Otters" }]);
  });
}

test("the application's start-up migration finds nothing to do", async (t) => {
  const db = testDatabase(t);
  await migrate(db, { migrationsFolder: "drizzle" });
  assert.equal((await db.all("SELECT * FROM __drizzle_migrations")).length, 1);
});

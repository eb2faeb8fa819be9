import { expect, test } from "vitest";
import { testDatabase } from "./database.js";

test.for([1, 2, 3])("run %i starts from the template and really commits", (run) => {
  const db = testDatabase();
  const name = `Herons ${run}`;
  db.transaction(() => db.prepare("INSERT INTO teams (name) VALUES (?)").run(name))();
  expect(db.prepare("SELECT * FROM teams ORDER BY id").all()).toEqual([
    { id: 1, name: "Badgers" },
    { id: 2, name },
  ]);
});

import { readFileSync } from "node:fs";
import Database from "better-sqlite3";
import { onTestFinished } from "vitest";

const template = readFileSync("template.db");
template[18] = template[19] = 1; // a database in memory cannot be in WAL mode

export function testDatabase() {
  const db = new Database(template);
  onTestFinished(() => db.close());
  return db;
}

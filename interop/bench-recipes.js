// Times what each Node recipe does for one test, beside migrating for each test. `make bench-node` runs it.
// Each trial ends with a first query. The two sides take turns, so that a busy machine slows both.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { PrismaLibSQL } from "@prisma/adapter-libsql";
import Database from "better-sqlite3";
import { PrismaClient } from "../examples/prisma/generated/index.js";

const rounds = 21;
const checkout = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));
const sqlsnap = (...args) => execFileSync("sqlsnap", ["-q", ...args], { encoding: "utf8" }).trim();

const own = readdirSync(checkout("migrations"))
  .sort()
  .map((name) => readFileSync(checkout(`migrations/${name}`), "utf8").split("-- +goose Down")[0].replace(/^-- \+goose.*/gm, ""));
// As in a project some years old: a new table, a new column, a new index, and again.
const later = Array.from({ length: 50 - own.length }, (_, i) => {
  const table = `extra_${Math.floor(i / 3)}`;
  return [
    `CREATE TABLE ${table} (id INTEGER PRIMARY KEY, team_id INTEGER REFERENCES teams (id), name TEXT NOT NULL);`,
    `ALTER TABLE ${table} ADD COLUMN note TEXT;`,
    `CREATE INDEX ${table}_team ON ${table} (team_id);`,
  ][i % 3];
});

// This is the least that a migrator can do: no process, no history table, one transaction and no sync.
function migrate(chain, path) {
  const db = new Database(path);
  db.pragma("synchronous = OFF");
  db.transaction(() => chain.forEach((sql) => db.exec(sql)))();
  return db;
}

function queryAndClose(db) {
  db.prepare("SELECT name FROM teams").all();
  db.close();
}

const connect = (path) => new PrismaClient({ adapter: new PrismaLibSQL({ url: `file:${path}` }) });

async function serve(path) {
  const env = { ...process.env, SQLSNAP_DB: path };
  const server = spawn(process.execPath, [checkout("examples/playwright/server.js")], { env, stdio: ["ignore", "pipe", "inherit"] });
  const url = /http\S+/.exec(await once(server.stdout, "data"))[0];
  return { get: async () => (await fetch(url)).text(), stop: () => server.kill() && once(server, "exit") };
}

async function compare(name, recipe, migrating) {
  const sides = [recipe, migrating].map((trial) => ({ trial, times: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const { trial, times } of sides) {
      const began = performance.now();
      await trial();
      times.push(performance.now() - began);
    }
  }
  const [ours, theirs] = sides.map(({ times }) => times.sort((a, b) => a - b)[rounds >> 1]);
  console.log(`  ${name.padEnd(15)} recipe ${ours.toFixed(2)} ms, migrating ${theirs.toFixed(2)} ms: ${(theirs / ours).toFixed(1)}×`);
}

async function measure(chain, dir) {
  console.log(`${chain.length} migrations, medians of ${rounds}`);
  process.chdir(dir);
  mkdirSync("migrations");
  chain.forEach((sql, i) => writeFileSync(`migrations/${1001 + i}_step.sql`, sql));
  sqlsnap("build");
  const clones = sqlsnap("clone", "-n", "2", "-o", join(dir, "clones")).split("\n");
  let files = 0;
  const migrated = () => migrate(chain, join(dir, `${++files}.db`)).close().name;

  const bytes = readFileSync("template.db");
  await compare("better-sqlite3", () => queryAndClose(new Database(bytes)), () => queryAndClose(migrate(chain, ":memory:")));

  const withNewClient = async () => {
    const client = connect(migrated());
    await client.team.findMany();
    await client.$disconnect();
  };
  const prisma = connect(join(dir, "worker/test.db"));
  await compare(
    "Prisma",
    async () => {
      await prisma.$disconnect();
      rmSync("worker", { recursive: true, force: true });
      cpSync("template.db", "worker/test.db");
      await prisma.team.findMany();
    },
    withNewClient,
  ).finally(() => prisma.$disconnect());

  const connected = connect(clones[0]);
  await compare(
    "Prisma, reset",
    async () => {
      sqlsnap("reset", clones[0]);
      await connected.team.findMany();
    },
    withNewClient,
  ).finally(() => connected.$disconnect());

  const server = await serve(clones[1]);
  await compare(
    "server",
    async () => {
      sqlsnap("reset", clones[1]);
      await server.get();
    },
    async () => {
      const restarted = await serve(migrated());
      await restarted.get().finally(restarted.stop);
    },
  ).finally(server.stop);
}

for (const chain of [own, [...own, ...later]]) {
  const dir = mkdtempSync(join(tmpdir(), "sqlsnap-bench-"));
  await measure(chain, dir).finally(() => rmSync(dir, { recursive: true }));
}

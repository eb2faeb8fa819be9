// usage: node runners.js TOOL PROJECT...
// Migrates each PROJECT/theirs.db from PROJECT/migrations, and prints a JSON list of the errors, with "" for none.
import { readdirSync, readFileSync } from "node:fs";
import Database from "better-sqlite3";

const [tool, ...projects] = process.argv.slice(2);
const texts = (dir) => readdirSync(dir).sort().map((name) => readFileSync(`${dir}/${name}`, "utf8"));
let miniflare;

const tools = {
  async drizzle(migrationsFolder, path) {
    const { drizzle } = await import("drizzle-orm/better-sqlite3");
    const { migrate } = await import("drizzle-orm/better-sqlite3/migrator");
    migrate(drizzle(path), { migrationsFolder });
  },

  async libsql(dir, path) {
    const { createClient } = await import("@libsql/client");
    const client = createClient({ url: `file:${path}` });
    for (const text of texts(dir)) await client.executeMultiple(text);
  },

  // These are the steps of `wrangler d1 migrations apply --local`, which would start a runtime for each project.
  async d1(dir, path, index) {
    const { unstable_splitSqlQuery: split } = await import("wrangler");
    const { Miniflare } = await import("miniflare");
    const d1Databases = projects.map((_, i) => `DB${i}`);
    miniflare ??= new Miniflare({ modules: true, script: "", cf: false, d1Databases });
    const db = await miniflare.getD1Database(`DB${index}`);
    await db.exec("CREATE TABLE d1_migrations (name)");
    for (const text of texts(dir)) {
      const statements = split(`${text}\nINSERT INTO d1_migrations (name) values ('');`);
      // wrangler binds nothing, which would hide the limit on parameters behind another error.
      const nulls = (sql) => [...sql.matchAll(/\?/g)].map(() => null);
      await db.batch(statements.map((sql) => db.prepare(sql).bind(...nulls(sql))));
    }
  },

  // The package takes any driver with the callbacks of sqlite3, whose own addon needs a download.
  async sqlite(migrationsPath, filename) {
    const { open } = await import("sqlite");
    const real = new Database(filename);
    const call = (act) => (sql, ...values) => {
      const done = values.pop();
      done.call({}, null, act(sql, values));
    };
    function driver(_, opened) {
      this.exec = call((sql) => real.exec(sql));
      this.run = call((sql, values) => real.prepare(sql).run(values));
      this.all = call((sql, values) => real.prepare(sql).all(values));
      setImmediate(opened);
    }
    const db = await open({ filename, driver });
    await db.migrate({ migrationsPath });
  },

  async postgrator(dir, path) {
    const { default: Postgrator } = await import("postgrator");
    const db = new Database(path);
    const execQuery = async (sql) => {
      const statement = db.prepare(sql);
      return { rows: statement.reader ? statement.all() : [statement.run()] };
    };
    const execSqlScript = async (sql) => db.exec(sql);
    await new Postgrator({ driver: "sqlite3", migrationPattern: `${dir}/*`, execQuery, execSqlScript }).migrate();
  },
};

const errors = [];
for (const [index, project] of projects.entries()) {
  const migrated = tools[tool](`${project}/migrations`, `${project}/theirs.db`, index);
  errors.push(await migrated.then(() => "", (error) => String(error.cause ?? error)));
}
await miniflare?.dispose();
console.log(JSON.stringify(errors));

// The application. It holds one connection for as long as it runs, and knows nothing of the tests.
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import Database from "better-sqlite3";

const db = new Database(process.env.SQLSNAP_DB ?? "app.db", { fileMustExist: true });
db.pragma("journal_mode = WAL");
const add = db.prepare("INSERT OR IGNORE INTO teams (name) VALUES (?)");
const names = db.prepare("SELECT name FROM teams ORDER BY id").pluck();
const escape = (name) => name.replace(/[&<]/g, (c) => `&#${c.charCodeAt(0)};`);

const server = createServer(async (request, response) => {
  if (request.method === "POST") {
    add.run(new URLSearchParams(await text(request)).get("name"));
    return response.writeHead(303, { location: "/" }).end();
  }
  response.writeHead(200, { "content-type": "text/html; charset=utf-8" }).end(`<!doctype html>
    <title>Teams</title>
    <ul>${names.all().map((name) => `<li>${escape(name)}</li>`).join("")}</ul>
    <form method="post"><label>Name <input name="name" required></label> <button>Add</button></form>`);
});
server.listen(0, "127.0.0.1", () => console.log(`listening on http://127.0.0.1:${server.address().port}`));

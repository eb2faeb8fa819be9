// Prints, as JSON, the tables and relations that Mermaid's parser finds in a diagram's file.
import { readFileSync } from "node:fs";
import { JSDOM } from "jsdom";

// Mermaid looks for a browser as it loads.
globalThis.window = new JSDOM("").window;
globalThis.document = window.document;
const { default: mermaid } = await import("mermaid");

const text = readFileSync(process.argv[2], "utf8");
await mermaid.parse(text);
const { db } = await mermaid.mermaidAPI.getDiagramFromText(text);

// Until it draws, Mermaid keeps a code such as #35; in this form.
const decode = (name) => name.replace(/ﬂ°°(\d+)¶ß/g, (_, code) => String.fromCodePoint(Number(code)));
const entities = [...db.getEntities().values()];
const nameOf = (id) => decode(entities.find((entity) => entity.id === id).label);

console.log(JSON.stringify({
  tables: entities.map((entity) => decode(entity.label)),
  columns: entities.flatMap((entity) => entity.attributes.map((column) => decode(column.comment || column.name))),
  relations: db.getRelationships().map((r) => [nameOf(r.entityA), nameOf(r.entityB), decode(r.roleA)]),
}));

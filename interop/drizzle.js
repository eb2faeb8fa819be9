// usage: node drizzle.js PACKAGE DIR DB
import { createClient } from "@libsql/client";

const [name, migrationsFolder, path] = process.argv.slice(2);
const { drizzle } = await import(`${name}/libsql`);
const { migrate } = await import(`${name}/libsql/migrator`);
const client = createClient({ url: `file:${path}` });
await migrate(drizzle({ client }), { migrationsFolder });
client.close();

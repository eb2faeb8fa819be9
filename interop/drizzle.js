// usage: node drizzle.js PACKAGE/DRIVER DIR DB
const [driver, migrationsFolder, path] = process.argv.slice(2);
const { drizzle } = await import(driver);
const { migrate } = await import(`${driver}/migrator`);
const db = drizzle(driver.endsWith("libsql") ? `file:${path}` : path);
await migrate(db, { migrationsFolder });
db.$client.close();

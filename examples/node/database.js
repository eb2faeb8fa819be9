import { constants, copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createClient } from "@libsql/client";
import { drizzle } from "drizzle-orm/libsql";

/**
 * Returns the test's own clone of the template. A template is one ordinary
 * file, so a copy is a clone, and costs less than starting a process.
 *
 * @param {import("node:test").TestContext} t
 * @returns {import("drizzle-orm/libsql").LibSQLDatabase}
 */
export function testDatabase(t) {
  const dir = mkdtempSync(join(tmpdir(), "sqlsnap-"));
  const path = join(dir, "test.db");
  copyFileSync(new URL("template.db", import.meta.url), path, constants.COPYFILE_FICLONE);
  const client = createClient({ url: pathToFileURL(path).href });
  t.after(() => {
    client.close();
    rmSync(dir, { recursive: true });
  });
  return drizzle({ client });
}

import { cpSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { beforeEach } from "vitest";

const folder = resolve(".clones", process.env.VITEST_POOL_ID);
process.env.DATABASE_URL = `file:${folder}/test.db`;
const { prisma } = await import("./client.js"); // only now, since it reads DATABASE_URL

beforeEach(async () => {
  await prisma.$disconnect();
  rmSync(folder, { recursive: true, force: true }); // with any -wal and -shm files
  cpSync("template.db", `${folder}/test.db`);
});

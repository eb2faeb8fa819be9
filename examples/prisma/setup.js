import { execFileSync } from "node:child_process";
import { resolve } from "node:path";
import { beforeEach } from "vitest";

const clone = resolve(`.clones/test-${process.env.VITEST_POOL_ID}.db`);
process.env.DATABASE_URL = `file:${clone}`;
beforeEach(() => execFileSync("sqlsnap", ["reset", "-q", clone]));

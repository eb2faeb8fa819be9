import { execSync } from "node:child_process";
import { test as base } from "@playwright/test";

export const test = base.extend({
  reset: [({}, use) => use(execSync("sqlsnap reset -q")), { auto: true }],
});

import { execSync } from "node:child_process";

export function setup() {
  execSync("sqlsnap build", { stdio: "inherit" });
}

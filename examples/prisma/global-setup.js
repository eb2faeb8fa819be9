import { execSync } from "node:child_process";
import { availableParallelism } from "node:os";

export function setup({ config }) {
  const workers = config.maxWorkers ?? availableParallelism();
  execSync(`sqlsnap build && sqlsnap clone -n ${workers} -o .clones --force`);
}

// Uses the system's Chromium, so that Playwright downloads no browser, and keeps it off the network.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const executablePath = process.env.PATH.split(delimiter)
  .flatMap((dir) => [join(dir, "chromium"), join(dir, "chromium-browser")])
  .find(existsSync);
if (!executablePath) throw new Error("chromium is not on PATH");

export const launchOptions = {
  executablePath,
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ],
};

import { launchOptions } from "./chromium.js";

export default {
  workers: 1, // there is one server and one database
  webServer: { command: "node server.js", wait: { stdout: /listening on (?<app_url>\S+)/ } },
  use: { baseURL: process.env.APP_URL, launchOptions },
};

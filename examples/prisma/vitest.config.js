export default {
  test: { globalSetup: "./global-setup.js", setupFiles: "./setup.js", maxWorkers: 2, isolate: false },
};

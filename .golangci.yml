version: "2"
run:
  build-tags: [sqlite_fts5, sqlite_math_functions, man]
linters:
  default: standard
  enable: [errorlint, nolintlint, revive, unconvert, unparam]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-same-issues: 0

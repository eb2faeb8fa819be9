TAGS := sqlite_fts5 sqlite_math_functions
GO_BUILD := -tags '$(TAGS)' -trimpath -ldflags '-s -w'
GOOSE := github.com/pressly/goose/v3/cmd/goose@$(shell awk '$$1 == "github.com/pressly/goose/v3" {print $$2}' go.mod)
GOOSE_TAGS := no_clickhouse no_libsql no_mssql no_mysql no_postgres no_vertica no_ydb
LINTER := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build reset install test lint bench interop fuzz asan dist

build:
	go build $(GO_BUILD) -o bin/sqlsnap ./cmd/sqlsnap

reset: build
	bin/sqlsnap build migrations --no-cache --force --schema schema.sql

install:
	go install $(GO_BUILD) ./cmd/sqlsnap

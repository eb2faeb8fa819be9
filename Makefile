TAGS := -tags sqlite_fts5,sqlite_math_functions
RELEASE := -trimpath -ldflags '-s -w'
GOOSE := github.com/pressly/goose/v3/cmd/goose@$(shell awk '$$1 == "github.com/pressly/goose/v3" {print $$2}' go.mod)
LINTER := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
ACTIONLINT := github.com/rhysd/actionlint/cmd/actionlint@v1.7.12
CGO_FREE := $(addprefix ./internal/,fault layout proc project sqltext)
BENCH := go test $(TAGS) -run '^$$' -benchtime 1x -bench
MODULES := . testdb testdb/drivers interop
NODE_EXAMPLES := node vitest prisma playwright
GO_SQLITE := modernc.org/sqlite/lib github.com/ncruces/go-sqlite3-wasm/...
QUICK_GO_SQLITE := $(foreach package,$(GO_SQLITE),-gcflags '$(package)=-race=false -dwarf=false -N -l')
PYTHON ?= python3
FUZZTIME ?= 1m

.PHONY: build reset install test lint lint-scripts vet-other bench bench-node interop node-modules fuzz tags asan dist release platforms

build:
	go build $(TAGS) $(RELEASE) -o bin/sqlsnap ./cmd/sqlsnap

reset: build
	bin/sqlsnap build migrations --no-cache --force --schema schema.sql

install:
	go install $(TAGS) $(RELEASE) ./cmd/sqlsnap

# Much of a first run goes into compiling SQLite, which the tests need neither fast nor
# watched for races. All three modules share one build of go-sqlite3. `make lint` runs vet.
test: export CGO_CFLAGS ?= -O1
test:
	for module in . testdb testdb/drivers; do go -C $$module test $(TAGS) -race -vet=off $(QUICK_GO_SQLITE) ./... || exit; done

lint: bin/golangci-lint
	for module in $(MODULES); do (cd $$module && '$(CURDIR)/bin/golangci-lint' run --config '$(CURDIR)/.golangci.yml' ./...) || exit; done

# Needs shellcheck, which actionlint also runs on the workflow's scripts.
lint-scripts: bin/actionlint
	shellcheck -x .ci/run $(filter-out %.c,$(wildcard release/*)) interop/build-better-sqlite3
	bin/actionlint

# The rest needs a C compiler for each system; `make platforms` covers Windows.
vet-other:
	for system in darwin windows; do export CGO_ENABLED=0 GOOS=$$system; go vet $(CGO_FREE) && go -C testdb vet ./... || exit; done
	CGO_ENABLED=0 GOOS=darwin go vet internal/clone/reflink_darwin.go

# The memory benchmarks each get a process of their own.
bench: build bin/goose
	cd testdb/drivers && $(BENCH) . -p 1 ./...
	cd testdb/drivers && $(BENCH) . -p 1 -race ./...
	$(BENCH) 'DB$$|Insert' ./sqlsnaptest
	$(BENCH) LiveDatabases ./sqlsnaptest
	$(BENCH) ManyInTurn ./sqlsnaptest
	cd interop && $(BENCH) .
	$(BENCH) . -timeout 1h ./cmd/sqlsnap

# Needs npm, git, jq, curl, chromium, Rails with its sqlite3 gem, and a $(PYTHON) with pytest, pytest-xdist, SQLAlchemy, aiosqlite and Alembic.
interop: build bin/goose bin/actionlint node-modules
	cd interop && go test $(TAGS) -count 1 .
	for example in $(NODE_EXAMPLES); do (cd examples/$$example && npm test) || exit; done
	cd examples/python && sqlsnap build && sqlsnap run -- $(PYTHON) -m pytest -q -n 2

bench-node: build node-modules
	cd examples/prisma && npm run pretest
	node interop/bench-recipes.js

interop bench-node: export PATH := $(CURDIR)/bin:$(PATH)
# Prisma would otherwise check for updates, and download an engine that it does not use.
interop bench-node: export CHECKPOINT_DISABLE := 1
interop bench-node: export PRISMA_SCHEMA_ENGINE_BINARY := /bin/false

# Node looks for packages in the folders above, so this one install serves every example.
node-modules:
	cd interop && npm install && ./build-better-sqlite3
	ln -sfn ../interop/node_modules examples/node_modules

fuzz:
	go test $(TAGS) -run '^$$' -fuzz Split -fuzztime $(FUZZTIME) -fuzzminimizetime 2s ./internal/sqltext
	go test $(TAGS) -run '^$$' -fuzz Layouts -fuzztime $(FUZZTIME) -fuzzminimizetime 2s ./internal/layout
	go test $(TAGS) -run '^$$' -fuzz Goose -fuzztime $(FUZZTIME) -fuzzminimizetime 2s ./internal/layout
	go test $(TAGS) -run '^$$' -fuzz Excerpt -fuzztime $(FUZZTIME) -fuzzminimizetime 2s ./internal/migrator
	go test $(TAGS) -run '^$$' -fuzz Settings -fuzztime $(FUZZTIME) -fuzzminimizetime 2s ./internal/project
	go test $(TAGS) -run '^$$' -fuzz Clauses -fuzztime $(FUZZTIME) -fuzzminimizetime 2s ./internal/verify/trial/step
	go test $(TAGS) -run '^$$' -fuzz CommitEnds -fuzztime $(FUZZTIME) -fuzzminimizetime 2s ./internal/verify/rehearsal
	go test $(TAGS) -run '^$$' -fuzz Bind -fuzztime $(FUZZTIME) -fuzzminimizetime 2s ./internal/python

# Other builds of the driver. The second needs the system's SQLite and its header.
tags:
	go test $(TAGS),sqlite_omit_load_extension ./internal/clone/... ./sqlsnaptest
	go test $(TAGS),libsqlite3 ./internal/clone/... ./sqlsnaptest

asan:
	go test $(TAGS) -asan ./internal/clone/... ./internal/verify ./sqlsnaptest

dist: build
	release/archive --native

release: build
	release/archive $(TARGETS)

platforms: build
	release/platforms $(TARGETS)

bin/goose: go.mod
	GOBIN='$(CURDIR)/bin' go install -tags no_clickhouse,no_libsql,no_mssql,no_mysql,no_postgres,no_vertica,no_ydb $(GOOSE)

bin/golangci-lint:
	GOBIN='$(CURDIR)/bin' go install $(LINTER)

bin/actionlint:
	GOBIN='$(CURDIR)/bin' go install $(ACTIONLINT)

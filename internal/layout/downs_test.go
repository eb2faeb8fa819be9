//go:build cgo

package layout_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

const tables = "SELECT name FROM sqlite_master WHERE name = 'a'"

func TestPlainLeavesDownsOut(t *testing.T) {
	for name, c := range map[string]files{
		"node-sqlite":     {"1-a.sql": "-----\n-- Up\n-----\n" + makeA + "-----\n-- Down\n-----\n" + dropA},
		"without an up":   {"1-a.sql": makeA + "\n--DOWN migration:\n" + dropA},
		"described":       {"1-a.sql": "-- Up: make a\n" + makeA + "-- Down: drop a\n" + dropA},
		"the down first":  {"1-a.sql": "-- down\n" + dropA + "-- up\n" + makeA},
		"misspelt goose":  {"1_a.sql": "-- goose Up\n" + makeA + "-- gose Dwon\n" + dropA},
		"a comment in it": {"1.sql": "-- Up\n" + makeA + "-- Down\n-- DROP TABLE old;\n-- do\n" + dropA},
		"a block comment": {"1.sql": makeA + "/*\n * Down\n */\n" + dropA},
		"tern":            {"1_a.sql": makeA + "---- create above / drop below ----\n" + dropA},
		"postgrator":      {"001.do.add.sql": makeA, "001.undo.add.sql": dropA},
		"yoyo":            {"1_a.sql": makeA, "1_a.rollback.sql": dropA},
		"by number":       {"1_add_a.sql": makeA, "1_revert.sql": dropA},
		"a prefix":        {"apply_1.sql": makeA, "undo_1.sql": dropA},
		"a word too many": {"1_drill_down_report.sql": makeA, "1_drill_down_report.down.sql": dropA},
		"Flyway's names":  {"V1__a.sql": makeA, "U1__a.sql": dropA},
	} {
		t.Run(name, func(t *testing.T) {
			plan, conn := build(t, migrator.Options{Dir: writeDir(t, c), Layout: "plain"})
			expect(t, conn, tables, "[[a]]")
			if len(plan.Migrations) != 1 || plan.Migrations[0].Down.IsEmpty() || len(plan.Warnings) > 0 {
				t.Error(plan.Migrations, plan.Warnings)
			}
		})
	}
}

func TestADownThatRunsIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		files files
		want  string
	}{
		"goose":       {files{"1_a.sql": "-- +goose Up\n" + makeA + "-- goose Down\n" + dropA}, "write exactly `-- +goose Down`"},
		"dbmate":      {files{"1_a.sql": "-- migrate:up\n" + makeA + "-- migrate: down\n" + dropA}, "write exactly `-- migrate:down`"},
		"sql-migrate": {files{"1_a.sql": "-- +migrate Up\n" + makeA + "-- +migrate Dwon\n" + dropA}, "1_a.sql:5: what follows"},
		"D1":          {files{"../wrangler.toml": "[[d1_databases]]", "1_a.sql": makeA + "-- Down\n" + dropA}, "the d1 layout runs it"},
		"D1's names":  {files{"../wrangler.toml": "[[d1_databases]]", "1_a.sql": makeA, "1_a_undo.sql": dropA}, "named like a down"},
		"described":   {files{"1_a.sql": makeA + "-- Down: drop a\n" + dropA}, "write exactly `-- Down`"},
		"a sentence":  {files{"1_a.sql": makeA + "-- Undo this migration\n" + dropA}, "1_a.sql:4: what follows"},
		"camel case":  {files{"1_a.sql": makeA, "1_aDown.sql": dropA}, "named like a down"},
		"a lone name": {files{"1_a.sql": makeA, "rollback.sql": dropA}, "named like a down"},
		"unsure":      {files{"1_a.sql": makeA + "-- Rollback\n" + dropA}, "write exactly `-- Down`"},
	} {
		t.Run(name, func(t *testing.T) {
			plan, conn := build(t, migrator.Options{Dir: writeDir(t, c.files)})
			expect(t, conn, tables, "[]")
			if !strings.Contains(fmt.Sprint(plan.Warnings), c.want) {
				t.Error(plan.Warnings)
			}
		})
	}
}

func TestWhatOnlySoundsLikeADownRuns(t *testing.T) {
	for name, c := range map[string]files{
		"a sentence":        {"1.sql": "SELECT 1;\n-- Down the line, we need this\n" + makeA},
		"a header":          {"1.sql": "-- Rollback\n-- by hand\n" + makeA},
		"a manual undo":     {"1.sql": "SELECT 1;\n-- Down\n-- DROP TABLE a;\n" + makeA},
		"a summary":         {"1.sql": "-- Up: makes a\n-- Down: drops a\n" + makeA},
		"columns":           {"1.sql": "CREATE TABLE a (\n-- up: votes for\nx,\n-- down: votes against\ny);"},
		"postgrator's do":   {"1.do.count-down.sql": makeA},
		"a string":          {"1.sql": "SELECT '\n-- Down\n';\n" + makeA},
		"a line's end":      {"1.sql": "SELECT 1; -- down\n" + makeA},
		"a body":            {"1.sql": "CREATE TABLE a (\n-- up\nx,\n-- down\ny);"},
		"a rebuild":         {"1.sql": "CREATE TABLE b (x);\n-- slim the table down\nCREATE TABLE c (x); DROP TABLE b; ALTER TABLE c RENAME TO a;"},
		"a longer word":     {"1.sql": "CREATE TABLE b (x);" + makeA + "-- The downloads have moved\nDROP TABLE b;"},
		"a word of its own": {"dns.sql": "CREATE TABLE dns (x);", "reverse_dns.sql": makeA},
		"a later revert":    {"1_tags.sql": "", "2_revert_tags.sql": makeA},
		"a table of undo":   {"1_a.sql": "", "2-undo.sql": makeA},
	} {
		t.Run(name, func(t *testing.T) {
			plan, conn := build(t, migrator.Options{Dir: writeDir(t, c)})
			expect(t, conn, tables, "[[a]]")
			if len(plan.Warnings) > 0 {
				t.Error(plan.Warnings)
			}
		})
	}
}

func TestPlainOrder(t *testing.T) {
	for name, c := range map[string]files{
		"refinery":     {"../Cargo.toml": "[dependencies]\nrefinery = '0.8'", "V2__a.sql": makeA, "U10__b.sql": fillA},
		"versions":     {"0.2/01__a.sql": makeA, "0.10/00__b.sql": fillA, "LATEST.sql": "no"},
		"a checkpoint": {"1_a.sql": "no", "2_all.sql": "-- atlas:checkpoint\n\n" + makeA, "3_b.sql": fillA},
	} {
		t.Run(name, func(t *testing.T) {
			plan, conn := build(t, migrator.Options{Dir: writeDir(t, c)})
			expect(t, conn, "SELECT * FROM a", "[[p;q]]")
			if len(plan.Warnings) > 0 {
				t.Error(plan.Warnings)
			}
		})
	}
}

func TestAFolderOfOldFilesDisplacesNoMigration(t *testing.T) {
	plan, conn := build(t, migrator.Options{Dir: writeDir(t, files{"init.sql": makeA, "users.sql": fillA, "2023/old.sql": "no"})})
	expect(t, conn, "SELECT * FROM a", "[[p;q]]")
	if !strings.Contains(fmt.Sprint(plan.Warnings), "old.sql: skipped") {
		t.Error(plan.Warnings)
	}
}

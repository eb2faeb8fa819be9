//go:build cgo

package layout_test

import (
	"encoding/binary"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

func toUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

var savings = map[string]func(string) string{
	"a byte-order mark":     func(s string) string { return "\ufeff" + s },
	"UTF-16":                func(s string) string { return toUTF16(binary.LittleEndian, "\ufeff"+s) },
	"big-endian UTF-16":     func(s string) string { return toUTF16(binary.BigEndian, "\ufeff"+s) },
	"UTF-16 without a mark": func(s string) string { return toUTF16(binary.LittleEndian, s) },
	"CRLF":                  func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
	"bare CR":               func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
	"blank first lines":     func(s string) string { return "\n\n" + s },
	"no last newline":       strings.TrimSpace,
}

func TestAnyWayOfSavingGivesTheSameSchema(t *testing.T) {
	for _, sample := range samples {
		result := func(t *testing.T, save func(string) string) string {
			all := maps.Clone(sample.files)
			all["../seed.sql"] = "-- a seed\nCREATE TABLE seeded(\n  x\n);\n"
			for name, text := range all {
				all[name] = save(text)
			}
			for _, litter := range []string{".DS_Store", "._1_a.sql", "1_a.sql~", "#1_a.sql#", "0_a.up.sql.orig", "__MACOSX/1_a.sql"} {
				all[litter] = "\x00litter"
			}
			dir := writeDir(t, all)
			plan, conn := build(t, migrator.Options{Dir: dir, Seeds: []string{dir + "/../seed.sql"}})
			dump, err := plan.Dump(conn, false)
			if err != nil {
				t.Fatal(err)
			}
			expect(t, conn, "SELECT x FROM a", "[[p;q]]")
			return plan.Layout.Name + "\n" + dump
		}
		want := result(t, func(s string) string { return s })
		for name, save := range savings {
			t.Run(sample.layout+"/"+name, func(t *testing.T) {
				if got := result(t, save); got != want {
					t.Errorf("got %q\nwant %q", got, want)
				}
			})
		}
	}
}

func TestStringsChangeOnlyAsTheToolChangesThem(t *testing.T) {
	const body = "CREATE TABLE a AS SELECT 'x\r\n-- y\r\n<<<<<<< z' AS x;\r\n"
	for header, want := range map[string]string{
		"":                 "x\r\n-- y\r\n<<<<<<< z",
		"-- migrate:up\n":  "x\r\n-- y\r\n<<<<<<< z",
		"-- +goose Up\n":   "x\n-- y\n<<<<<<< z",
		"-- +migrate Up\n": "x\n<<<<<<< z",
	} {
		_, conn := build(t, migrator.Options{Dir: writeDir(t, files{"1_a.sql": header + body})})
		expect(t, conn, "SELECT x FROM a", "[["+want+"]]")
	}
}

func TestWarnings(t *testing.T) {
	const up = "-- +goose Up\n"
	for want, all := range map[string]files{
		"2-b.sql: skipped": {"1_a.sql": up, "2-b.sql": up},
		"2_b.SQL: skipped": {"1_a.sql": up, "2_b.SQL": up},
		"0_b.sql: skipped": {"1_a.sql": up, "0_b.sql": up},
		"2_b.down.sql: skipped: a down without its up": {"1_a.up.sql": "", "2_b.down.sql": ""},
		"stray.sql: skipped":                           {"20240101000000_a/migration.sql": "", "stray.sql": ""},
		"1_a.sql:4: skipped":                           {"1_a.sql": up + "-- +goose StatementBegin\n-- +goose StatementEnd\nDROP TABLE lost;"},
		"byte-order mark":                              {"1_a.sql": "\ufeff" + up},
		"is not UTF-8":                                 {"1_a.sql": "-- caf\xe9\nSELECT 1;"},
		"runs after 10_b":                              {"2_a/up.sql": "SELECT 1;", "10_b/up.sql": "SELECT 1;"},
		"Drizzle skips it":                             {"meta/_journal.json": strings.Replace(journal, "2000", "900", 1), "0000_a.sql": "", "0001_b.sql": ""},
		"D1 refuses BEGIN":                             {"../wrangler.json": "{}", "1_a.sql": "BEGIN TRANSACTION;\nSELECT 1;\nCOMMIT;"},
		"D1 refuses TEMP":                              {"../wrangler.json": "{}", "1_a.sql": "CREATE TEMP TABLE a(x);"},
		"diesel command":                               {"1_a/up.sql": ""},
		"unless mixed=true":                            {"V1__a.sql": "PRAGMA foreign_keys = OFF; SELECT 1;"},
		"settings are not used":                        {"../flyway.toml": "[", "V1__a.sql": ""},
		"no breakpoint":                                {"20240101000000_a/migration.sql": "SELECT 1; SELECT 2;"},
	} {
		plan, _ := build(t, migrator.Options{Dir: writeDir(t, all)})
		if len(plan.Warnings) != 1 || !strings.Contains(plan.Warnings[0].Error(), want) {
			t.Errorf("got %v, want %s", plan.Warnings, want)
		}
	}
}

func TestSymbolicLinksAreFollowed(t *testing.T) {
	dir := writeDir(t, files{"../elsewhere/a/up.sql": makeA, "../elsewhere/b.sql": fillA, "2_b/down.sql": ""})
	for link, target := range map[string]string{"1_a": "../elsewhere/a", "2_b/up.sql": "../../elsewhere/b.sql", "../link": "migrations", "loop": "."} {
		if err := os.Symlink(target, filepath.Join(dir, link)); err != nil {
			t.Skip(err)
		}
	}
	if _, err := os.Lstat(filepath.Join(dir, "loop")); err != nil {
		t.Skip("Wine reports a link as made, and makes none")
	}
	plan, conn := build(t, migrator.Options{Dir: filepath.Join(dir, "../link")})
	if len(plan.Warnings) > 0 {
		t.Error(plan.Warnings)
	}
	expect(t, conn, "SELECT x FROM a", "[[p;q]]")
}

func TestLimits(t *testing.T) {
	dir := writeDir(t, files{"1_huge.sql": ""})
	if err := os.Truncate(dir+"/1_huge.sql", layout.MaxFileSize+1); err != nil {
		t.Fatal(err)
	}
	if _, _, err := tryBuild(t, migrator.Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), "1_huge.sql: larger than the limit of 256 MiB") {
		t.Error(err)
	}
}

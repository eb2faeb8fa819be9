package layout

import (
	"crypto/sha256"
	"fmt"
	"slices"
)

func init() {
	register(&Layout{
		Name:        "prisma",
		ForeignKeys: true,
		naming:      "put it in a folder of its own, like 20240131120000_add_tags/migration.sql",
		History: &History{
			Table: "_prisma_migrations",
			Create: always(`CREATE TABLE "{name}" (
    "id"                    TEXT PRIMARY KEY NOT NULL,
    "checksum"              TEXT NOT NULL,
    "finished_at"           DATETIME,
    "migration_name"        TEXT NOT NULL,
    "logs"                  TEXT,
    "rolled_back_at"        DATETIME,
    "started_at"            DATETIME NOT NULL DEFAULT current_timestamp,
    "applied_steps_count"   INTEGER UNSIGNED NOT NULL DEFAULT 0
)`),
			Columns:    []string{"id", "checksum", "finished_at", "migration_name", "started_at", "applied_steps_count"},
			Key:        "migration_name",
			Checksum:   "checksum",
			Done:       "finished_at NOT NULL AND rolled_back_at IS NULL",
			Unfinished: "finished_at IS NULL AND rolled_back_at IS NULL",
			Mend:       "run `prisma migrate resolve`",
			Applied:    "SELECT count(*) FROM {table} WHERE migration_name = ? AND finished_at NOT NULL AND rolled_back_at IS NULL",
		},
		marked: prismaMark,
		load:   loadPrisma,
	})
}

// prismaMark tells Prisma's folders from Drizzle's, which have the same shape.
func prismaMark(d *folder) string {
	if d.has("migration_lock.toml") {
		return "migration_lock.toml"
	}
	dirs := d.holding("migration.sql")
	if len(dirs) == 0 || len(d.holding("snapshot.json")) > 0 {
		return ""
	}
	if slices.Contains(d.project.Tools(), "prisma") {
		return dirs[0]
	}
	return first(dirs, func(dir string) bool { _, err := drizzleTime(dir); return err != nil })
}

func loadPrisma(d *folder) (ms []*Migration, _ error) {
	for i, dir := range d.holding("migration.sql") {
		f := d.read(dir + "/migration.sql")
		at := epoch.UnixMilli() + int64(i) // Prisma reads the rows in this order
		m := &Migration{Version: digits(dir), Name: dir, Up: f.whole(false), ID: dir, Checksums: f.otherSHA256s()}
		m.Row = Row{"id": uuidOf(dir), "checksum": f.sha256(), "finished_at": at, "migration_name": dir, "started_at": at, "applied_steps_count": 1}
		if d.has(dir + "/down.sql") { // where Prisma's guide has people keep one
			m.Down = d.read(dir + "/down.sql").whole(false)
		}
		ms = append(ms, m)
	}
	d.warnUnpadded(ms)
	return ms, nil
}

func (f *file) sha256() string { return fmt.Sprintf("%x", sha256.Sum256([]byte(f.raw))) }

func (f *file) otherSHA256s() (sums []any) {
	for _, text := range f.withOtherLineEnds() {
		sums = append(sums, fmt.Sprintf("%x", sha256.Sum256([]byte(text))))
	}
	return sums
}

// uuidOf has the form of Prisma's random ids, but follows from the name.
func uuidOf(name string) string {
	b := sha256.Sum256([]byte(name))
	b[6] = b[6]&0x0f | 0x40 // version 4
	b[8] = b[8]&0x3f | 0x80 // of RFC 4122
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:16])
}

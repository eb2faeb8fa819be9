package suite

import (
	"crypto/sha256"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
)

// fileSteps go past the wrapper. Each returns what the test sees of it.
var fileSteps = map[string]func(*player) any{
	"leave a file": func(p *player) any { return os.WriteFile(p.path+".backup", []byte("litter"), 0o600) },
	"leave a file above": func(p *player) any {
		return os.Mkdir(filepath.Join(filepath.Dir(p.path), "..", "uploads"), 0o700) == nil
	},
	"read by the driver's own name":  func(p *player) any { return p.askDirectly(p.path) },
	"write by the driver's own name": func(p *player) any { return p.writeDirectly() },
	"hold it by the driver's own name": func(p *player) any {
		p.held = append(p.held, open(p.t, p.Name, "file:"+p.path))
		return answer(p.held[len(p.held)-1], "SELECT count(*) FROM authors")
	},

	"close and reopen": closed(func(*player) any { return nil }),
	"close and write":  closed(func(p *player) any { return p.writeDirectly() }),
	"close and touch":  closed(func(p *player) any { return touch(p.path) }),
	"close and chmod":  closed(func(p *player) any { return os.Chmod(p.path, 0o600) }),
	"close and copy": closed(func(p *player) any {
		copyFile(p, p.path, p.path+".copy")
		return p.askDirectly(p.path + ".copy")
	}),
	"close and overwrite": closed(func(p *player) any { return os.WriteFile(p.path, p.template, 0o600) }),
	"close and replace": closed(func(p *player) any {
		must(p.t, p.migrate(p.setting.journal)(p.path+".new"))
		return os.Rename(p.path+".new", p.path)
	}),
	"close and remove": closed(func(p *player) any {
		must(p.t, os.Remove(p.path))
		return p.migrate(p.setting.journal)(p.path)
	}),
	"close and link": closed(func(p *player) any { return os.Link(p.path, p.path+".link") == nil }),
	"close and leave WAL": closed(func(p *player) any {
		return p.execOn(p.path, "PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")
	}),
}

// closed takes a step while the application is shut down.
func closed(step func(*player) any) func(*player) any {
	return func(p *player) any {
		p.close()
		defer p.open()
		return step(p)
	}
}

// askDirectly and writeDirectly do not wait, since a step may leave the writer holding the file.
func (p *player) askDirectly(path string) string {
	db := open(p.t, p.Name, "file:"+path)
	defer db.Close()
	exec(p.t, db, "PRAGMA busy_timeout = 0")
	return answer(db, "SELECT count(*), max(id) FROM books")
}

func (p *player) writeDirectly() error {
	return p.execOn(p.path, "PRAGMA busy_timeout = 0; INSERT INTO books (title) VALUES ('direct')")
}

// closeHeld lets the driver's own connections be the last on the file.
func closeHeld(held []*sql.DB) (err error) {
	for _, db := range held {
		err = db.Close()
	}
	return err
}

func touch(path string) error {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

func copyFile(p *player, from, to string) {
	content, err := os.ReadFile(from)
	must(p.t, err)
	must(p.t, os.WriteFile(to, content, 0o600))
}

// seeFiles is for a time when nothing is open. Even the bytes must be those of a plain copy.
func (p *player) seeFiles() {
	for _, folder := range []string{filepath.Dir(p.path), filepath.Dir(filepath.Dir(p.path))} {
		entries, err := os.ReadDir(folder)
		must(p.t, err)
		var names []string
		for _, entry := range entries {
			names = append(names, entry.Name())
		}
		p.see("the folder", names)
	}
	content, err := os.ReadFile(p.path)
	must(p.t, err)
	info, err := os.Stat(p.path)
	must(p.t, err)
	p.see("the file", fmt.Sprintf("%v %x", info.Mode(), sha256.Sum256(content)))
}

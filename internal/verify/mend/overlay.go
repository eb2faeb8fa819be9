package mend

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
)

func (j Job) read() (*Result, error) {
	m := j.Plan.Migrations[j.Index]
	raw, err := os.ReadFile(m.Up.File)
	if err != nil {
		return nil, fault.Read(m.Up.File, err)
	}
	return &Result{Migration: m, Was: string(raw), Text: string(raw)}, nil
}

// parse returns the migration as its tool would read it, if its file had that text.
func (j Job) parse(text string) (*layout.Migration, error) {
	dir, file := j.Plan.Options.Dir, j.Plan.Migrations[j.Index].Up.File
	name, errOfName := filepath.Rel(dir, file)
	migrations, err := j.Plan.ReadLike(overlay{FS: os.DirFS(dir), name: filepath.ToSlash(name), text: text})
	for _, m := range migrations {
		if m.Up.File == file {
			return m, cmp.Or(errOfName, m.Up.Err)
		}
	}
	return nil, cmp.Or(err, errors.New("it is no longer in the directory"))
}

// overlay is a directory in which one file has another text.
type overlay struct {
	fs.FS
	name, text string
}

func (o overlay) Open(name string) (fs.File, error) {
	if name != o.name {
		return o.FS.Open(name)
	}
	info, err := fs.Stat(o.FS, name)
	return textFile{FileInfo: info, Reader: strings.NewReader(o.text)}, err
}

type textFile struct {
	fs.FileInfo
	*strings.Reader
}

func (f textFile) Size() int64                { return f.Reader.Size() }
func (f textFile) Stat() (fs.FileInfo, error) { return f, nil }
func (f textFile) Close() error               { return nil }

package migrator

import (
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"strconv"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Version is sqlsnap's. It is part of every key.
const Version = "0.4.0"

// key hashes a plan's inputs: never an mtime or an absolute path, so that a
// template built on one machine is a cache hit on another.
type key struct {
	sum hash.Hash
	w   *bufio.Writer
}

func newKey(o Options) *key {
	sum := sha256.New()
	k := &key{sum: sum, w: bufio.NewWriter(sum)}
	k.add(Version, sqlite.Version(), fmt.Sprintf("%q %q %q %q %v %v", sqlite.MissingTags(), o.Exec, o.Env, o.Placeholders, o.NoTxWrap, o.AllowAttach))
	k.add(fmt.Sprintf("%q %q", o.Functions, o.Collations), strconv.FormatBool(o.NoRedirect))
	if o.DatabaseAt+o.Ready+o.Prepare != "" || len(o.Carry) > 0 { // so that the keys of stored templates stay
		k.add(fmt.Sprintf("%q %q %q %q", o.DatabaseAt, o.Ready, o.Prepare, o.Carry))
	}
	if o.Rows > 0 {
		k.add(fmt.Sprint("rows ", o.Rows))
	}
	return k
}

// addSettings leaves the table and foreign keys to finish, which knows the defaults too.
func (k *key) addSettings(s layout.Settings) {
	s.Table = ""
	s.ForeignKeys = nil
	k.add(fmt.Sprintf("%#v", s))
}

// add writes each part after its length, so that no two inputs run together.
func (k *key) add(parts ...string) {
	for _, part := range parts {
		_, _ = k.w.Write(append(strconv.AppendInt(k.w.AvailableBuffer(), int64(len(part)), 10), ':'))
		_, _ = k.w.WriteString(part) // a hash never fails
	}
}

func (k *key) addFile(path string) error {
	sum, err := layout.HashFile(path)
	if err != nil {
		return fault.Read(path, err)
	}
	k.add(sum)
	return nil
}

// addScript adds the SQL as it will run, which covers substituted variables.
func (k *key) addScript(s *layout.Script) {
	k.add(strconv.FormatBool(s.Err == nil))
	for _, b := range s.Blocks {
		k.add(strconv.FormatBool(b.Tx))
		for sql := range b.SQL() {
			k.add(sql)
		}
	}
}

func (k *key) finish(p *Plan) (string, error) {
	k.add(p.Layout.Name, p.Table, strconv.FormatBool(p.ForeignKeys()), strconv.Itoa(len(p.Migrations)))
	for _, m := range p.Migrations {
		k.add(m.Name)
		k.addScript(m.Up)
	}
	for _, extension := range p.Options.Extensions {
		path, err := findExtension(extension)
		if err == nil {
			err = k.addFile(path)
		}
		if err != nil {
			return "", err
		}
		p.Inputs = append(p.Inputs, path)
	}
	_ = k.w.Flush()
	return hex.EncodeToString(k.sum.Sum(nil)), nil
}

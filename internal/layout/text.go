package layout

import (
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
	"unsafe"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// file is a text input. Every one passes through here, so each way of saving
// a file is dealt with once.
type file struct {
	name     string // in its folder
	path     string // for messages
	raw      string // as on disk, for checksums
	text     string // UTF-8, with LF line ends outside quotes
	hasBOM   bool
	oddity   string         // an encoding that sqlsnap reads and other tools may not
	warnings []*fault.Error // from parsing it
	err      error          // text is then a best effort
}

// ReadText reads a file the way migrations are read.
func ReadText(path string) (string, error) {
	f := readFile(disk{}, path, path)
	return f.text, f.err
}

func readFile(fsys fs.FS, name, path string) *file {
	raw, err := readLimited(fsys, name, path)
	if err != nil {
		return &file{name: name, path: path, err: err}
	}
	return newFile(name, path, raw)
}

func readLimited(fsys fs.FS, name, path string) (string, error) {
	if d, ok := fsys.(disk); ok && d.isListed {
		if text, ok := readSmall(name); ok {
			return text, nil
		}
	}
	f, err := fsys.Open(name)
	if err != nil {
		return "", fault.Read(path, err)
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return "", fault.Read(path, err)
	}
	// A pipe has no size, so the limit is checked while reading too.
	size := info.Size()
	var data []byte
	if size <= MaxFileSize && info.Mode().IsRegular() {
		data = make([]byte, size)
		_, err = io.ReadFull(f, data)
	} else if size <= MaxFileSize {
		data, err = io.ReadAll(io.LimitReader(f, MaxFileSize+1))
		size = int64(len(data))
	}
	switch {
	case size > MaxFileSize:
		return "", fault.At(path, 0, "larger than the limit of %d MiB for one SQL file", MaxFileSize>>20).Fix("split it into several files")
	case err != nil && !errors.Is(err, io.EOF):
		return "", fault.Read(path, err)
	}
	return unsafe.String(unsafe.SliceData(data), len(data)), nil // a copy would double a large seed
}

func newFile(name, path, raw string) *file {
	f := &file{name: name, path: path, raw: raw}
	text, ok := fromUTF16(raw)
	if ok {
		f.oddity = "is saved as UTF-16"
	}
	text, f.hasBOM = strings.CutPrefix(text, "\ufeff")
	if !strings.Contains(text, "\n") && strings.Contains(text, "\r") {
		if mended := fromCR(text); mended != text {
			text = mended
			f.oddity = "ends its lines with a bare CR"
		}
	}
	f.text = sqltext.UnixLines(text)
	f.err = f.check()
	return f
}

// fromUTF16 goes by the byte-order mark, or else by the NUL half of two ASCII characters.
func fromUTF16(raw string) (string, bool) {
	var order binary.ByteOrder
	switch {
	case len(raw)%2 != 0 || len(raw) < 2:
		return raw, false
	case raw[:2] == "\xff\xfe", len(raw) > 3 && raw[0] != 0 && raw[1] == 0 && raw[2] != 0 && raw[3] == 0:
		order = binary.LittleEndian
	case raw[:2] == "\xfe\xff", len(raw) > 3 && raw[0] == 0 && raw[1] != 0 && raw[2] == 0 && raw[3] != 0:
		order = binary.BigEndian
	default:
		return raw, false
	}
	units := make([]uint16, len(raw)/2)
	for i := range units {
		units[i] = order.Uint16([]byte(raw[2*i : 2*i+2]))
	}
	return string(utf16.Decode(units)), true
}

// fromCR keeps a first -- comment from swallowing a file that has no LF.
func fromCR(text string) string {
	var b strings.Builder
	for t := range sqltext.Scan(strings.ReplaceAll(text, "\r", "\n")) {
		if t.Kind == sqltext.String || t.Kind == sqltext.Quoted {
			t.Text = text[t.Offset:t.End()]
		}
		b.WriteString(t.Text)
	}
	return b.String()
}

// withOtherLineEnds returns the file as a checkout on another system has it.
func (f *file) withOtherLineEnds() []string {
	unix := strings.ReplaceAll(f.raw, "\r\n", "\n")
	return slices.DeleteFunc([]string{unix, strings.ReplaceAll(unix, "\n", "\r\n")}, func(text string) bool { return text == f.raw })
}

func (f *file) lineAt(offset int) int { return 1 + strings.Count(f.text[:offset], "\n") }

func (f *file) check() error {
	if at := strings.IndexByte(f.text, 0); at >= 0 {
		return fault.At(f.path, f.lineAt(at), "a NUL byte, where SQLite would silently stop reading").Fix("remove it, and save the file as UTF-8")
	}
	valid := utf8.ValidString(f.text)
	if valid && !strings.Contains(f.text, "<<<<<<<") && !strings.Contains(f.text, ">>>>>>>") && !strings.Contains(f.text, "\n=======") {
		return nil
	}
	for t := range sqltext.Scan(f.text) {
		if t.Kind == sqltext.Symbol && (t.Offset == 0 || f.text[t.Offset-1] == '\n') &&
			t.Is("<", "=", ">") && strings.HasPrefix(f.text[t.Offset:], strings.Repeat(t.Text, 7)) {
			return fault.At(f.path, f.lineAt(t.Offset), "a merge-conflict marker").Fix("resolve the conflict and remove its markers")
		}
		if at := invalidAt(t.Text); at >= 0 && t.Kind != sqltext.Comment {
			return fault.At(f.path, f.lineAt(t.Offset+at), "byte 0x%02X is not UTF-8", t.Text[at]).Fix("save the file as UTF-8; it seems to be in a legacy code page")
		}
	}
	if !valid { // SQLite stores some comments, and they would spoil the schema for other readers
		f.text = strings.ToValidUTF8(f.text, "\ufffd")
		f.oddity = "has a comment that is not UTF-8"
	}
	return nil
}

func invalidAt(text string) int {
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\ufffd") {
			return i
		}
	}
	return -1
}

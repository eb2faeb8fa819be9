//go:build sqlite_omit_load_extension

package sqlite

import "errors"

// LoadsExtensions reports whether this build can.
const LoadsExtensions = false

// LoadExtension always fails in this build.
func (c *Conn) LoadExtension(string) error {
	return errors.New("this program was built with the tag sqlite_omit_load_extension")
}

//go:build sqlite_omit_load_extension

package sqlite

import "errors"

// LoadExtension always fails in this build.
func (c *Conn) LoadExtension(string) error {
	return errors.New("this program was built with the tag sqlite_omit_load_extension")
}

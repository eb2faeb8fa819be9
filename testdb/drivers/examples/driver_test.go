package examples

import (
	"github.com/sqlsnap/sqlsnap/testdb"
	"github.com/sqlsnap/sqlsnap/testdb/drivers/examples/store"
)

func init() { store.DriverName = testdb.Driver("sqlite") }

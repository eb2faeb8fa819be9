package sqlsnaptest_test

import (
	"database/sql"
	"fmt"

	"github.com/sqlsnap/sqlsnap/sqlsnaptest"
)

// In a test, write app.DB(t): it needs no error check and no Close.
func Example() {
	app := sqlsnaptest.FromDir("../migrations")
	for range 2 {
		db, err := app.Open()
		if err != nil {
			panic(err)
		}
		var id int
		err = db.QueryRow("INSERT INTO venues (name) VALUES ('Riverside') RETURNING id").Scan(&id)
		fmt.Println(id, err, db.Close())
	}
	// Output:
	// 2 <nil> <nil>
	// 2 <nil> <nil>
}

func ExampleTemplate_Derive() {
	withMembers := sqlsnaptest.FromDir("../migrations").Derive(func(db *sql.DB) error {
		_, err := sqlsnaptest.Make(db, "members", 30, nil)
		return err
	})

	db, err := withMembers.Open()
	if err != nil {
		panic(err)
	}
	defer db.Close()
	var members int
	err = db.QueryRow("SELECT count(*) FROM members").Scan(&members)
	fmt.Println(members, err)
	// Output: 30 <nil>
}

// In a test, write sqlsnaptest.Insert(t, db, "payments", sqlsnaptest.Row{…}).
func ExampleMake() {
	db, err := sqlsnaptest.FromDir("../migrations", sqlsnaptest.Plain()).Open()
	if err != nil {
		panic(err)
	}
	defer db.Close()

	// Each payment gets an invoice, and each invoice a household.
	payments, err := sqlsnaptest.Make(db, "payments", 2, func(i int) sqlsnaptest.Row {
		return sqlsnaptest.Row{"amount_cents": 500 * (i + 1)}
	})
	if err != nil {
		panic(err)
	}
	for _, p := range payments {
		fmt.Println(p["invoice_id"], p["method"], p["amount_cents"])
	}
	// Output:
	// 1 card 500
	// 2 card 1000
}

module github.com/sqlsnap/sqlsnap/testdb

go 1.19

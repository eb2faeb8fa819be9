// Package plausible makes up lifelike values from a column's name and type.
//
// It takes only the word lists of gofakeit, since every command would pay for loading its generators.
package plausible

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/brianvoe/gofakeit/v7/data"

	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/schema"
)

// cell is a column of one row.
type cell struct {
	*schema.Column
	*rand.Rand
	words, tableWords []string
	table             string
	n                 int64
}

// Value implements [factory.Plausible].
func Value(table string, column *schema.Column, n int64, distinct bool) any {
	c := cell{Column: column, Rand: factory.Dice(table+"."+column.Name, n), table: table, n: n, words: words(column.Name), tableWords: words(table)}
	isNumber := c.Affinity == "INTEGER" || c.Affinity == "REAL" || c.typed("num", "dec")
	staysShown := c.has("deleted archived revoked disabled banned hidden") && c.IntN(10) > 0 // or an application would show few rows
	switch {
	case c.typed("blob", "bytea", "binary"):
		return nil
	case c.typed("bool", "tinyint(1)"), isNumber && (slices.Contains([]string{"is", "has", "can"}, c.words[0]) || c.ends("enabled disabled active verified deleted archived hidden")):
		if staysShown {
			return int64(0)
		}
		return c.Int64N(2)
	case staysShown && !c.NotNull && c.Key == 0:
		return sql.NullString{}
	case c.typed("date", "time"), c.ends("at on date time timestamp created updated modified expires expiry birthday dob") && !c.typed("json"):
		return c.moment(isNumber)
	case isNumber && distinct:
		return nil
	case isNumber:
		return c.number()
	}
	if text := c.formatted(); text != "" {
		return text
	}
	switch text := c.phrase(); {
	case text == "":
		return nil
	case distinct:
		return fmt.Sprint(text, " ", n)
	default:
		return text
	}
}

var word = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[A-Z]*[a-z]+|[A-Z]+`) })

// words splits snake_case and camelCase, into at least one.
func words(name string) []string {
	return strings.Split(strings.ToLower(strings.Join(word().FindAllString(name, -1), " ")), " ")
}

func endsIn(words []string, list string) bool {
	return strings.Contains(" "+list+" ", " "+words[len(words)-1]+" ")
}

func (c cell) ends(list string) bool { return endsIn(c.words, list) }

func (c cell) has(list string) bool {
	return slices.ContainsFunc(strings.Fields(list), func(w string) bool { return slices.Contains(c.words, w) })
}

func (c cell) typed(parts ...string) bool {
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(strings.ToLower(c.Type), part) })
}

// row gives the same numbers for each column of a row, so that they tell of one person and one time.
func (c cell) row() *rand.Rand { return factory.Dice(c.table, c.n) }

func pick(dice *rand.Rand, list []string) string { return list[dice.IntN(len(list))] }

// moment keeps a row's beginnings before its other times, and all before [factory.Now].
func (c cell) moment(isNumber bool) any {
	const day = 24 * 60 * 60
	seconds := c.row().Int64N(300 * day)
	if !c.has("created creation inserted start starts started begin begins issued") {
		seconds += day + c.Int64N(60*day)
	}
	t := time.Date(2025, 1, 1, 0, 0, int(seconds), 0, time.UTC)
	isBirth := c.has("birth birthday born dob")
	if isBirth {
		t = t.AddDate(-18-c.IntN(60), 0, 0)
	}
	switch {
	case isNumber && (strings.Contains(c.Default, "1000") || c.has("ms millis")):
		return t.UnixMilli()
	case isNumber:
		return t.Unix()
	case strings.EqualFold(c.Type, "time"):
		return t.Format(time.TimeOnly)
	case isBirth, !c.typed("time") && (c.typed("date") || c.ends("date on")):
		return t.Format(time.DateOnly)
	case strings.Contains(c.Default, "T%H"):
		return t.Format(time.RFC3339)
	}
	return t.Format(time.DateTime)
}

func (c cell) number() any {
	switch isMoney := c.has("price amount cost total balance fee cents"); {
	case isMoney && c.Affinity == "INTEGER":
		return 100 + c.Int64N(50_000)
	case isMoney:
		return float64(100+c.IntN(50_000)) / 100
	case c.ends("lat latitude lon lng longitude") && c.Affinity != "INTEGER":
		return float64(c.IntN(1_800_000)-900_000) / 10_000
	case c.ends("year"):
		return 1990 + c.Int64N(36)
	case c.ends("count quantity qty age score size duration"):
		return 1 + c.Int64N(90)
	}
	return nil
}

func (c cell) person() (first, last string) {
	dice := c.row()
	return pick(dice, data.Person["first"]), pick(dice, data.Person["last"])
}

// formatted uses only the domains, numbers and addresses that are reserved for examples.
func (c cell) formatted() string {
	first, last := c.person()
	handle := strings.ToLower(fmt.Sprint(words(first)[0], ".", words(last)[0], c.n))
	switch {
	case c.typed("json") || c.has("json") || c.ends("metadata settings config payload"):
		if c.Default != "" { // it tells an array from an object
			return ""
		}
		return fmt.Sprintf(`{%q:%d}`, pick(c.Rand, data.Hacker["noun"]), c.IntN(100))
	case c.typed("char(32)") && c.ends("id uuid guid"), c.ends("hash token secret checksum salt password"):
		return fmt.Sprintf("%016x%016x", c.Uint64(), c.Uint64())
	case c.typed("uuid", "char(36)"), c.ends("id uuid guid") && c.Affinity == "TEXT":
		return fmt.Sprintf("%08x-%04x-4%03x-a%03x-%012x", c.Uint32(), c.IntN(1<<16), c.IntN(1<<12), c.IntN(1<<12), c.Int64N(1<<48))
	case c.ends("email mail"), c.has("email from to sender") && c.ends("address"):
		return handle + "@example." + pick(c.Rand, []string{"com", "org", "net"})
	case c.ends("username login handle"), c.has("user") && c.ends("name"):
		return handle
	case c.ends("url uri website link homepage avatar"):
		return fmt.Sprintf("https://example.com/%s/%d", pick(c.Rand, data.Lorem["word"]), c.n)
	case c.ends("host hostname domain"):
		return fmt.Sprint(pick(c.Rand, data.Lorem["word"]), c.n, ".example.com")
	case c.ends("slug"):
		return fmt.Sprint(pick(c.Rand, data.Lorem["word"]), "-", c.n)
	case c.has("phone mobile telephone") && c.ends("phone mobile telephone number"):
		return fmt.Sprintf("+1-%d-555-01%02d", 201+c.IntN(799), c.IntN(100))
	case c.has("ip"):
		return fmt.Sprint("192.0.2.", 1+c.IntN(254))
	case c.has("zip zipcode postcode postal"):
		return fmt.Sprint(10_000 + c.IntN(90_000))
	case c.has("country"):
		return pick(c.Rand, data.Address["country_abr"])
	case c.ends("currency"):
		return pick(c.Rand, []string{"USD", "EUR", "GBP", "JPY"})
	case c.ends("color colour"):
		return fmt.Sprintf("#%06x", c.IntN(1<<24))
	}
	return ""
}

func (c cell) phrase() string {
	const people = "user users member members customer customers author authors person people contact contacts employee employees profile profiles"
	first, last := c.person()
	isName := c.ends("name")
	switch {
	case c.ends("firstname") || isName && c.has("first given"):
		return first
	case c.ends("lastname surname") || isName && c.has("last family"):
		return last
	case c.ends("author fullname") || isName && (c.has("full "+people) || endsIn(c.tableWords, people)):
		return first + " " + last
	case c.ends("city"):
		return pick(c.Rand, data.Address["city"])
	case c.ends("address street"):
		return fmt.Sprint(1+c.IntN(999), " ", last, " ", pick(c.Rand, data.Address["street_name"]))
	case isName, c.ends("title label subject company"):
		return pick(c.Rand, data.Company["buzzwords"]) + " " + pick(c.Rand, data.Hacker["noun"])
	case c.ends("description body content text note notes comment message summary bio reason"):
		return fmt.Sprintf("%s should %s the %s %s.", first, pick(c.Rand, data.Hacker["verb"]), pick(c.Rand, data.Hacker["adjective"]), pick(c.Rand, data.Hacker["noun"]))
	}
	return ""
}

package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"time"
	"unicode"

	"github.com/fatih/color"
	"github.com/mattn/go-isatty"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// ui prints. Results go to stdout; progress, warnings and errors to stderr.
type ui struct {
	json, quiet bool
	color       string
	started     bool  // the flags and arguments were accepted
	failed      error // of writing to stdout
	settings    settings
}

func isTerminal(f *os.File) bool { return isatty.IsTerminal(f.Fd()) || isatty.IsCygwinTerminal(f.Fd()) }

func (u *ui) paint(f *os.File, text string, attributes ...color.Attribute) string {
	if u.color == "never" || u.color != "always" && (os.Getenv("NO_COLOR") != "" || os.Getenv("TERM") == "dumb" || !isTerminal(f)) {
		return text
	}
	c := color.New(attributes...)
	c.EnableColor()
	return c.Sprint(text)
}

func (u *ui) good(text string) string { return u.paint(os.Stdout, text, color.FgGreen) }

func (u *ui) printf(format string, args ...any) {
	if _, err := fmt.Fprintf(os.Stdout, format, args...); err != nil {
		u.failed = err
	}
}

// document prints value and reports true if --json is set.
func (u *ui) document(value any) bool {
	if u.json {
		var text strings.Builder
		encoder := json.NewEncoder(&text)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		u.failed = cmp.Or(encoder.Encode(value), u.failed)
		u.printf("%s", strings.ReplaceAll(text.String(), "##[", `##\u005b`)) // the same string, but no command to GitHub's runner
	}
	return u.json
}

func (u *ui) note(format string, args ...any) {
	if !u.quiet && !u.json {
		fmt.Fprintln(os.Stderr, inert(fmt.Sprintf(format, args...)))
	}
}

func (u *ui) warn(warnings []*fault.Error) {
	for i, w := range warnings {
		hint := w.Hint
		if i+1 < len(warnings) && warnings[i+1].Hint == hint {
			hint = ""
		}
		fmt.Fprint(os.Stderr, u.message(os.Stderr, w.Place(), "warning", w.Message, w.Detail, hint))
	}
}

func (u *ui) fail(e *fault.Error) {
	u.document(struct {
		Error  string `json:"error"`
		File   string `json:"file,omitempty"`
		Line   int    `json:"line,omitempty"`
		Detail string `json:"detail,omitempty"`
		Hint   string `json:"hint,omitempty"`
	}{e.Headline(), e.File, e.Line, e.Detail, e.Hint})
	u.complain(e)
}

func (u *ui) complain(e *fault.Error) {
	head := u.paint(os.Stderr, inertLine(cmp.Or(e.Place(), "sqlsnap"))+":", color.Bold, color.FgRed)
	fmt.Fprintf(os.Stderr, "%s %s\n%s", head, inert(strings.TrimSpace(e.Message)), u.body(os.Stderr, e.Detail, e.Hint))
}

// message is `place: severity: text`, with its detail and hint below.
func (u *ui) message(f *os.File, place, severity, text, detail, hint string) string {
	shade := color.FgYellow
	switch severity {
	case "error":
		shade = color.FgRed
	case "note":
		shade = color.FgCyan
	}
	if place != "" {
		place = u.paint(f, inertLine(place)+":", color.Bold) + " "
	}
	return place + u.paint(f, severity+":", color.Bold, shade) + " " + inertLine(text) + "\n" + u.body(f, detail, hint)
}

func (u *ui) body(f *os.File, detail, hint string) string {
	var b strings.Builder
	isDiff := strings.HasPrefix(detail, "--- ") || strings.HasPrefix(detail, "- ") || strings.HasPrefix(detail, "+ ")
	detail = inert(detail)
	if isDiff {
		detail = u.diff(f, detail)
	}
	for line := range strings.Lines(detail) {
		b.WriteString("    " + strings.TrimSuffix(line, "\n") + "\n")
	}
	if hint != "" {
		b.WriteString(u.paint(f, "hint:", color.FgCyan) + " " + inertLine(hint) + "\n")
	}
	return b.String()
}

func (u *ui) diff(f *os.File, diff string) string {
	shades := map[byte]color.Attribute{'+': color.FgGreen, '-': color.FgRed, '@': color.FgCyan}
	var b strings.Builder
	for line := range strings.Lines(diff) {
		shade, ok := shades[line[0]]
		line = strings.TrimSuffix(line, "\n")
		if ok {
			line = u.paint(f, line, shade)
		}
		b.WriteString(line + "\n")
	}
	return b.String()
}

// inert writes control characters as escapes, so that a name in a user's
// schema cannot command the terminal, or GitHub's runner.
func inert(text string) string {
	var b strings.Builder
	for _, r := range strings.ReplaceAll(text, "\r\n", "\n") {
		if r != '\n' && r != '\t' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			b.WriteString(strings.Trim(fmt.Sprintf("%+q", r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return strings.ReplaceAll(runnerCommand.ReplaceAllString(b.String(), `$1\::`), "##[", `##\[`)
}

// runnerCommand is what GitHub's runner obeys at the start of a line. It obeys ##[ anywhere.
var runnerCommand = regexp.MustCompile(`(?m)^([\t\pZ]*)::`)

func inertLine(text string) string { return strings.ReplaceAll(inert(text), "\n", `\n`) }

// result prints data that a pipe must get byte for byte.
func (u *ui) result(text string) {
	if isTerminal(os.Stdout) {
		text = inert(text)
	}
	u.printf("%s", text)
}

// duration has three significant digits.
func duration(d time.Duration) string {
	switch {
	case d >= 100*time.Second:
		return d.Round(time.Second).String()
	case d >= 999500*time.Microsecond:
		return fmt.Sprintf("%.3g s", d.Seconds())
	case d >= 999500*time.Nanosecond:
		return fmt.Sprintf("%.3g ms", d.Seconds()*1e3)
	}
	return fmt.Sprintf("%.3g µs", d.Seconds()*1e6)
}

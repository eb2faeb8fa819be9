package main

import (
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/verify"
)

func TestLongAnnotationKeepsItsHint(t *testing.T) {
	finding := verify.Finding{Check: "drift", Severity: verify.Error, Message: "differs", Detail: strings.Repeat("é", 5000), Hint: "mend it"}
	_, text, _ := strings.Cut(annotation(verify.Entry{Finding: finding}), "drift::")
	text = strings.ReplaceAll(text, "%0A", "\n")
	if len(text) > 4096 || !strings.HasSuffix(text, "…\nhint: mend it") {
		t.Errorf("%d bytes that end in %q", len(text), text[len(text)-30:])
	}
}

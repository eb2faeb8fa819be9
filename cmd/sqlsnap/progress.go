package main

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"time"
)

// progressBar shows only on a terminal, and only once the work has taken a while.
type progressBar struct {
	label   string
	enabled bool

	mu       sync.Mutex
	nextDraw time.Time
	shown    bool
}

func (u *ui) progress(label string) *progressBar {
	const patience = 300 * time.Millisecond
	return &progressBar{label: label, enabled: !u.quiet && isTerminal(os.Stderr), nextDraw: time.Now().Add(patience)}
}

func (p *progressBar) update(done float64) {
	if !p.enabled {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Now().Before(p.nextDraw) {
		return
	}
	const width = 30
	filled := min(width, int(done*width))
	fmt.Fprintf(os.Stderr, "\r%s %s%s %3.0f%%", p.label, strings.Repeat("█", filled), strings.Repeat("░", width-filled), 100*done)
	p.nextDraw = time.Now().Add(50 * time.Millisecond)
	p.shown = true
}

func (p *progressBar) erase() {
	if p.shown {
		fmt.Fprint(os.Stderr, "\r\033[K")
	}
}

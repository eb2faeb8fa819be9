package python

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// session is a command whose migrating has been replaced by the hook's, which then answers requests.
type session struct {
	ctx     context.Context
	line    string
	kill    func()
	ended   chan struct{}
	ending  ending // once ended is closed
	channel net.Conn
	replies *json.Decoder
	mu      sync.Mutex // over the channel and the scratch file
}

type ending struct {
	output string
	log    Log
	err    error
}

// failure is in any reply whose request could not be answered.
type failure struct{ Error, Detail, Hint string }

// startSession returns once the hook has called back. A socket of its own keeps what migrations print out of the way.
func startSession(ctx context.Context, c Command) (*session, error) {
	listener, err := (&net.ListenConfig{}).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fault.New("--steps cannot listen for its hook: %v", err).Fix("allow connections to 127.0.0.1")
	}
	defer func() { _ = listener.Close() }() // it may be closed already
	token := rand.Text()
	c.Env = append(slices.Clone(c.Env), fmt.Sprintf("SQLSNAP_HOOK_STEPS=%d %s", listener.Addr().(*net.TCPAddr).Port, token))
	running, kill := context.WithCancel(ctx)
	s := &session{ctx: ctx, line: c.Line, kill: kill, ended: make(chan struct{})}
	go func() {
		s.ending.output, s.ending.log, s.ending.err = c.Run(running)
		close(s.ended)
		_ = listener.Close()
	}()
	if s.channel, err = accept(listener, token); err != nil {
		return nil, s.explainEnd("it ended without running an Alembic upgrade or Django's migrate")
	}
	s.replies = json.NewDecoder(s.channel)
	go func() {
		<-s.ended
		_ = s.channel.Close() // a child of the command may still hold the other end
	}()
	return s, nil
}

// accept passes over any other program that finds the port.
func accept(listener net.Listener, token string) (net.Conn, error) {
	const patience = 5 * time.Second
	for {
		conn, err := listener.Accept()
		if err != nil {
			return nil, err
		}
		sent := make([]byte, len(token))
		_ = conn.SetReadDeadline(time.Now().Add(patience))
		if _, err := io.ReadFull(conn, sent); err == nil && string(sent) == token {
			return conn, conn.SetReadDeadline(time.Time{})
		}
		_ = conn.Close()
	}
}

// close ends the command with its children.
func (s *session) close() Log {
	s.kill()
	<-s.ended
	return s.ending.log
}

// ask needs the mutex. A nil request only reads.
func (s *session) ask(request, reply any) error {
	var raw json.RawMessage
	var err error
	if request != nil {
		err = json.NewEncoder(s.channel).Encode(request)
	}
	if err != nil || s.replies.Decode(&raw) != nil {
		return s.explainEnd("its Python ended in the middle of a step")
	}
	var failed failure
	if err := errors.Join(json.Unmarshal(raw, &failed), json.Unmarshal(raw, reply)); err != nil {
		return fmt.Errorf("the hook's reply cannot be read: %w", err)
	}
	if failed.Error != "" {
		return &fault.Error{Message: failed.Error, Detail: failed.Detail, Hint: failed.Hint}
	}
	return nil
}

// explainEnd gives the command a moment to end by itself, so that its last words are known.
func (s *session) explainEnd(what string) error {
	select {
	case <-s.ended:
	case <-time.After(time.Second):
	}
	s.close()
	e := &fault.Error{Message: what, Hint: "--steps needs a command that migrates with Alembic or Django, in a Python that heeds PYTHONPATH", Cause: s.ending.err}
	switch stop := context.Cause(s.ctx); {
	case stop != nil:
		e = &fault.Error{Message: fault.From(stop).Message, Hint: fault.From(stop).Hint, Cause: stop}
	case s.ending.log.Stop != nil:
		*e = *s.ending.log.Stop
	case s.ending.err != nil:
		e.Message += ": " + s.ending.err.Error()
		e.Hint = ""
	}
	e.Message = "--exec `" + s.line + "`: " + e.Message
	e.Detail = s.ending.output
	return e
}

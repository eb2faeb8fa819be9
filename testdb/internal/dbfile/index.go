package dbfile

import (
	"bytes"
	"encoding/binary"
)

// Offsets in the -shm file, whose header is stored twice and in the machine's byte order.
const (
	indexVersion     = 3007000
	indexCopySize    = 48
	indexChangeAt    = 8
	lastFrameAt      = 16
	indexPageCountAt = 20
	indexChecksumAt  = 40
	checkpointedAt   = 96
)

// Index is the start of a -shm file. All zeros make SQLite rebuild it from the log.
type Index [136]byte

func (x *Index) isCheckpointed() bool {
	return bytes.Equal(x[lastFrameAt:][:4], x[checkpointedAt:][:4])
}

// Renew makes each connection drop its cached pages and ask for the database's
// size again. The log must be empty.
func (x *Index) Renew() {
	order := binary.LittleEndian
	if order.Uint32(x[:]) != indexVersion || order.Uint32(x[lastFrameAt:]) != 0 {
		*x = Index{} // slower, but right for any index
		return
	}
	order.PutUint32(x[indexChangeAt:], order.Uint32(x[indexChangeAt:])+1)
	order.PutUint32(x[indexPageCountAt:], 0)
	var first, second uint32
	for at := 0; at < indexChecksumAt; at += 8 {
		first += order.Uint32(x[at:]) + second
		second += order.Uint32(x[at+4:]) + first
	}
	order.PutUint32(x[indexChecksumAt:], first)
	order.PutUint32(x[indexChecksumAt+4:], second)
	copy(x[indexCopySize:], x[:indexCopySize])
}

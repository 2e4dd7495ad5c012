package main

import (
	"bufio"
	"io"
	"sync"
)

// A logWriter can write many lines at once. Under load that saves a system call for each request.
type logWriter struct {
	mu       sync.Mutex
	buffered *bufio.Writer
	to       io.Writer
	holding  bool
}

func newLogWriter(to io.Writer) *logWriter {
	return &logWriter{buffered: bufio.NewWriterSize(to, 1<<16), to: to}
}

func (w *logWriter) Write(line []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.holding {
		return w.buffered.Write(line)
	}
	return w.to.Write(line)
}

// hold keeps the lines back, until it is called with false.
func (w *logWriter) hold(holding bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.holding, _ = holding, w.buffered.Flush() // a log has nowhere to report its failure
	w.buffered.Reset(w.to)                     // and must recover from one
}

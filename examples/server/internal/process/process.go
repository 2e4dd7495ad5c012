// Package process runs the example server as a program of its own, on loopback.
package process

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/host"
)

// Build compiles the server into a folder, and returns the program's path.
func Build(ctx context.Context, folder string) (string, error) {
	program := filepath.Join(folder, "server")
	out, err := exec.CommandContext(ctx, "go", "build", "-o", program, "github.com/mcx/mcx/examples/server").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("building the server: %w: %s", err, out)
	}
	return program, nil
}

// FreeAddresses returns two addresses that were free a moment ago. A directory names
// the server's trusted addresses, so they must be known before it starts.
func FreeAddresses() (peers, controlling netip.AddrPort, err error) {
	sockets, err := node.Listen(map[host.Role]string{host.Server: "127.0.0.1:0", host.Controlling: "127.0.0.1:0"})
	if err != nil {
		return peers, controlling, err
	}
	return sockets[host.Server].Addr, sockets[host.Controlling].Addr, sockets.Close()
}

// A Server is a running server.
type Server struct {
	*exec.Cmd
	Clients netip.AddrPort
	Log     string // the path of its log, beside the program
}

// Start runs the program with a free port for clients, and waits until it listens.
func Start(program string, args ...string) (*Server, error) {
	log, err := os.CreateTemp(filepath.Dir(program), "log")
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }() // the server has its own descriptor
	s := &Server{Cmd: exec.Command(program, append([]string{"-listen", "127.0.0.1:0"}, args...)...), Log: log.Name()}
	s.Stderr = log
	out, err := s.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := s.Start(); err != nil {
		return nil, err
	}
	line, _ := bufio.NewReader(out).ReadString('\n')
	if s.Clients, err = netip.ParseAddrPort(strings.TrimSpace(strings.TrimPrefix(line, "listening for clients at"))); err != nil {
		_, _ = s.Process.Kill(), s.Wait()
		complaint, _ := os.ReadFile(s.Log)
		return nil, fmt.Errorf("the server has not started: %s", complaint)
	}
	return s, nil
}

// Stop interrupts the server, and waits for it to end.
func (s *Server) Stop() error { return errors.Join(s.Process.Signal(os.Interrupt), s.Wait()) }

// Command mcx decides and decodes MCPTT and MCData messages.
//
//	mcx decide [-as ROLE] -directory FILE [-json] MESSAGE
//	mcx inspect [-key HEX -key-id HEX -id URI] [-directory FILE] [-json] FILE
//	mcx replay [-directory FILE] [-as ROLE] [-to ADDRESS] [-json] [-html FILE] CAPTURE
//	mcx explain -directory FILE [-json] FROM TO
//	mcx audit -directory FILE [-json]
//	mcx warning [CODE]
//
// "decide" prints the verdict on a SIP message, the steps that led there, and the
// messages to send. "inspect" decodes a message or a document. "replay" sets our
// verdicts beside the responses in a packet capture or a log. "explain" says whether
// one user can call another or a group, "audit" lists the problems of a site, and
// "warning" looks up a warning code. The file "-" is standard input.
//
// The exit status is 0 for allowed, 1 for a refusal, a disagreement or a problem, and
// 2 if the command could not do its job. docs/command.md has the roles and the JSON.
package main

import (
	"bufio"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/mcx/mcx/internal/files"
)

const usage = `usage:
  mcx decide [-as ROLE] -directory FILE [-json] MESSAGE
  mcx inspect [-key HEX -key-id HEX -id URI] [-directory FILE] [-json] FILE
  mcx replay [-directory FILE] [-as ROLE] [-to ADDRESS] [-json] [-html FILE] CAPTURE
  mcx explain -directory FILE [-json] FROM TO
  mcx audit -directory FILE [-json]
  mcx warning [CODE]

ROLE is client (the default), server or controlling: what a participating function
gets from a radio, what it gets from another server, and what a controlling function
gets. A gateway has gateway-exit and gateway-entry. The file - is standard input.
The exit status is 1 for a refusal, a disagreement or a problem, and 2 for a failure.`

// An exitStatus is the command's.
type exitStatus int

const (
	succeeded exitStatus = iota
	refused
	failed
)

// errRefused ends a command that has printed its refusal, disagreement or problems.
var errRefused = errors.New("refused")

func main() { os.Exit(int(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))) }

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) exitStatus {
	c := console{stdin, bufio.NewWriter(stdout), stderr}
	err := c.dispatch(args)
	if errors.Is(err, flag.ErrHelp) {
		c.println(usage)
		err = nil
	}
	switch err := cmp.Or(c.out.Flush(), err); {
	case err == nil:
		return succeeded
	case errors.Is(err, errRefused):
		return refused
	default:
		c.warn(err.Error())
		return failed
	}
}

func (c console) dispatch(args []string) error {
	if len(args) == 0 {
		return usageError("there is no command")
	}
	switch name, args := args[0], args[1:]; name {
	case "decide":
		return c.decide(args)
	case "inspect":
		return c.inspect(args)
	case "replay":
		return c.replay(args)
	case "explain":
		return c.explain(args)
	case "audit":
		return c.audit(args)
	case "warning":
		return c.warning(args)
	case "help", "-h", "-help", "--help":
		return flag.ErrHelp
	default:
		return usageError(fmt.Sprintf("unknown command %q", name))
	}
}

func usageError(cause string) error { return errors.New(cause + "\n" + usage) }

// parseFlags returns the operands, which may stand before the flags too.
func parseFlags(flags *flag.FlagSet, args []string) (operands []string, err error) {
	flags.SetOutput(io.Discard)
	for {
		switch err := flags.Parse(args); {
		case errors.Is(err, flag.ErrHelp):
			return nil, err
		case err != nil:
			return nil, usageError(err.Error())
		case flags.NArg() == 0:
			return operands, nil
		}
		operands, args = append(operands, flags.Arg(0)), flags.Args()[1:]
	}
}

// read stops one byte past the limit, which is enough for a parser to refuse.
func (c console) read(name string, limit int) ([]byte, error) {
	if name == "-" {
		return io.ReadAll(io.LimitReader(c.in, int64(limit)+1))
	}
	return files.ReadPast(name, limit)
}

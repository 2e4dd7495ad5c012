package main

import (
	"errors"
	"flag"
	"fmt"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/sipmsg"
)

func (c console) decide(args []string) error {
	flags := flag.NewFlagSet("decide", flag.ContinueOnError)
	as, path, asJSON := flags.String("as", "originating", ""), flags.String("directory", "", ""), flags.Bool("json", false, "")
	operands, err := parseFlags(flags, args)
	play := roles[*as]
	switch {
	case err != nil:
		return err
	case play == nil:
		return usageError(fmt.Sprintf("unknown role %q", *as))
	case *path == "" || len(operands) != 1:
		return usageError("decide takes -directory and one message")
	}
	dir, err := directory.Load(*path)
	if err != nil {
		return err
	}
	wire, err := c.read(operands[0], sipmsg.MaxSize)
	if err != nil {
		return err
	}
	r, err := judge(wire, play, dir)
	if err != nil {
		return fmt.Errorf("%s: %w", operands[0], err)
	}
	if *asJSON {
		err = r.writeJSON(c.out)
	} else {
		r.print(c)
	}
	if err == nil && !r.verdict.Allowed {
		return errRefused
	}
	return err
}

// judge returns an error where there is no verdict.
func judge(wire []byte, play role, dir *directory.Directory) (r report, err error) {
	msg, err := sipmsg.Parse(wire)
	if err == nil {
		r, err = play(server{dir, dir.Policy(), msg, time.Now()})
	}
	switch {
	case err == nil:
	case errors.Is(err, sipmsg.ErrNotSIP), errors.Is(err, decide.ErrOtherProcedure):
		return r, err
	case msg.Method == "" || msg.Method == sipmsg.ACK:
		return r, fmt.Errorf("a response or an ACK cannot be refused: %w", err)
	default:
		r = report{verdict: dir.Policy().Refusal(err)}
	}
	if reply := r.verdict.Reply(msg); reply != nil {
		r.reply, err = reply.Marshal()
		return r, err
	}
	return r, nil
}

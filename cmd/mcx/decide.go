package main

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx/cmd/mcx/internal/judge"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/internal/capture"
	"github.com/mcx/mcx/sipmsg"
)

func (c console) decide(args []string) error {
	flags := flag.NewFlagSet("decide", flag.ContinueOnError)
	as, path, asJSON := flags.String("as", string(judge.Client), ""), flags.String("directory", "", ""), flags.Bool("json", false, "")
	operands, err := parseFlags(flags, args)
	role := judge.Role(*as)
	switch {
	case err != nil:
		return err
	case !slices.Contains(judge.Roles(), role):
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
	msg, unreadable := sipmsg.Parse(c.firstMessage(operands[0], wire))
	judgement, err := judge.New(dir, false).Decide(time.Now(), role, msg, unreadable)
	if err != nil {
		return fmt.Errorf("%s: %w%s", operands[0], err, otherRole(dir, role, msg, err))
	}
	if likely := judge.LikelyRole(msg); !judgement.Verdict.Allowed && role != likely && role != judge.GatewayExit && role != judge.GatewayEntry {
		c.warn(fmt.Sprintf("%s looks like a message for the role %s", operands[0], likely))
	}
	return c.report(judgement, *asJSON)
}

// otherRole names a role that has a procedure for a message which this one has declined.
func otherRole(dir *directory.Directory, declined judge.Role, msg *sipmsg.Message, why error) string {
	if !errors.Is(why, decide.ErrOtherProcedure) {
		return ""
	}
	for _, role := range []judge.Role{judge.LikelyRole(msg), judge.Client, judge.Server, judge.Controlling} {
		if _, err := judge.New(dir, false).Decide(time.Now(), role, msg, nil); err == nil && role != declined {
			return "; the role " + string(role) + " would decide it"
		}
	}
	return ""
}

// firstMessage takes a message out of a paste, and says so if there are more.
func (c console) firstMessage(name string, data []byte) []byte {
	wire, more := capture.First(data)
	if more > 0 {
		c.warn(fmt.Sprintf("%s has %d messages, and only the first is read; mcx replay reads them all", name, more+1))
	}
	return wire
}

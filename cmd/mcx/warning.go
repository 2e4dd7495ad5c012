package main

import (
	"cmp"
	"flag"
	"fmt"
	"strconv"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/cmd/mcx/internal/judge"
	"github.com/mcx/mcx/warning"
)

func (c console) warning(args []string) error {
	operands, err := parseFlags(flag.NewFlagSet("warning", flag.ContinueOnError), args)
	if err != nil {
		return err
	}
	all, number := len(operands) == 0, 0
	if !all {
		if number, err = strconv.Atoi(operands[0]); err != nil || len(operands) > 1 {
			return usageError("warning takes one number, such as 141")
		}
	}
	found := false
	for _, service := range []mcx.Service{mcx.MCPTT, mcx.MCData} {
		for _, code := range warning.Codes(service) {
			if all || code.Number() == number {
				c.println(fmt.Sprintf("%-7v%v", service, code))
				found = true
			}
			if !all && code.Number() == number {
				c.println(origin(code))
			}
		}
	}
	if !found {
		return fmt.Errorf("neither MCPTT nor MCData has a warning %d", number)
	}
	return nil
}

var functions = map[judge.Role]string{
	"": "every function", judge.Client: "the sender's participating function", judge.Server: "the recipient's participating function",
	judge.Controlling: "the controlling function", judge.GatewayExit: "a gateway's exit point", judge.GatewayEntry: "a gateway's entry point",
}

// origin says which procedures give a code, and why.
func origin(code warning.Code) string {
	const indent = "       "
	var text string
	given := givers(code)
	for _, role := range append([]judge.Role{""}, judge.Roles()...) {
		if procedures, found := given[role]; found {
			text += indent + "from " + functions[role] + ", for " + cmp.Or(strings.Join(procedures, ", "), "any request") + "\n"
		}
	}
	if text == "" {
		return indent + "no procedure of mcx gives it"
	}
	return text + indent + "because " + causeOf(code).text
}

package main

import (
	"flag"
	"fmt"
	"strconv"

	"github.com/mcx/mcx"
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
		}
	}
	if !found {
		return fmt.Errorf("neither MCPTT nor MCData has a warning %d", number)
	}
	return nil
}

package warning_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func ExampleParse() {
	warnings, err := warning.Parse(`399 pf.example "104 isfocus not assigned", 370 proxy "slow, sorry"`)
	if err != nil {
		log.Fatal(err)
	}
	for _, w := range warnings {
		fmt.Println(w.SIPCode, w.Agent, w.Text, w.Code(mcx.MCPTT) == warning.IsfocusNotAssigned)
	}
	// Output:
	// 399 pf.example 104 isfocus not assigned true
	// 370 proxy slow, sorry false
}

func ExampleNew() {
	fmt.Println(warning.New("pf.example", warning.GroupDisabled))
	// Output: 399 pf.example "115 group is disabled"
}

func ExampleNotAllowed() {
	w := warning.NotAllowed("pf.example", `a "drill"`)
	fmt.Println(w)
	fmt.Println(w.Reason())
	// Output:
	// 399 pf.example "100 function not allowed due to a \"drill\""
	// a "drill"
}

func ExampleFind() {
	var header sipmsg.Header // of a response
	header.Add("Warning", `370 proxy "slow", 399 pf.example "115 in any words"`)
	fmt.Println(warning.Find(header, mcx.MCPTT))
	// Output: [115 group is disabled]
}

func ExampleLookup() {
	fmt.Println(warning.Lookup(mcx.MCPTT, 199))
	fmt.Println(warning.Lookup(mcx.MCData, 199) == warning.DataBodiesMissing)
	fmt.Println(warning.Lookup(mcx.MCPTT, 777))
	// Output:
	// 199 remote user is not in emergency state
	// true
	// 777
}

func ExampleCodes() {
	for _, code := range warning.Codes(mcx.MCData)[:2] {
		fmt.Println(code.Service(), code.Number(), code.Text())
	}
	// Output:
	// MCData 101 service authorisation failed
	// MCData 102 too many simultaneous affiliations
}

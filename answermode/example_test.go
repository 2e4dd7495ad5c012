package answermode_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/sipmsg"
)

func ExampleRead() {
	var header sipmsg.Header // of an INVITE
	header.Add("Answer-Mode", "auto;require")
	request, err := answermode.Read(header)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.Answer.Mode, request.Answer.Required(), request.Priv.Mode == "")
	// Output: automatic true true
}

func ExampleParse() {
	v, err := answermode.Parse("MANUAL ; require")
	fmt.Println(v, err)
	// Output: Manual;require <nil>
}

// Each leg of a first-to-answer call rings, even for a user who answers
// automatically.
func ExampleRequest_Choose() {
	request := answermode.Request{Priv: answermode.Value{Mode: answermode.Manual}}
	choice := request.Choose(answermode.Automatic)
	fmt.Println(choice.Mode, "by", choice.By, "183:", choice.Unconfirmed)

	choice = answermode.Request{}.Choose(answermode.Automatic)
	fmt.Println(choice.Mode, "by", choice.By, "183:", choice.Unconfirmed)
	// Output:
	// manual by Priv-Answer-Mode 183: false
	// automatic by the user's setting 183: true
}

func ExampleRequest_AddTo() {
	var header sipmsg.Header
	answermode.Request{Answer: answermode.Value{Mode: answermode.Automatic, Params: "require"}}.AddTo(&header)
	fmt.Println(header.Get("Answer-Mode"))
	// Output: Auto;require
}

func ExampleParseSettings() {
	settings, err := answermode.ParseSettings([]byte(`
		<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings">
		  <entity id="radio-7"><am-settings><answer-mode>automatic</answer-mode></am-settings></entity>
		</poc-settings>`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(settings.Entities[0].ID, settings.Mode())
	// Output: radio-7 automatic
}

func ExampleSettings_Marshal() {
	settings := answermode.Settings{Entities: []answermode.Entity{{ID: "radio-7", Mode: answermode.Manual}}}
	body, err := settings.Marshal()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(string(body))
	// Output: <?xml version="1.0" encoding="UTF-8"?><poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="radio-7"><am-settings><answer-mode>manual</answer-mode></am-settings></entity></poc-settings>
}

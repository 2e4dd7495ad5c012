package phone

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
)

// Hosts are where the parties of examples/demo listen, each as in [Phone.Host].
type Hosts struct{ Controlling, Radio, Console, Peer string }

// CopyDemo copies the demo's files to a folder, with these hosts in place of its own.
func CopyDemo(demo, to string, h Hosts) error {
	hosts := strings.NewReplacer("127.0.0.1:5070", h.Controlling, "127.0.0.1:5071", h.Radio, "127.0.0.1:5072", h.Console, "127.0.0.1:5073", h.Peer)
	files, err := os.ReadDir(demo)
	if err != nil {
		return err
	}
	for _, file := range files {
		if file.IsDir() {
			continue
		}
		data, err := os.ReadFile(filepath.Join(demo, file.Name()))
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(to, file.Name()), []byte(hosts.Replace(string(data))), 0o600); err != nil {
			return err
		}
	}
	return nil
}

// Start returns a copy of a request, as the first of a call from this phone.
func (p *Phone) Start(request *sipmsg.Message, callID string) *sipmsg.Message {
	msg := *request
	msg.Header.Set("Via", p.Via())
	msg.Header.Set("Call-ID", callID)
	return &msg
}

// Accept returns a 200 with the phone's Contact, and for an INVITE an SDP answer.
func (p *Phone) Accept(request *sipmsg.Message) *sipmsg.Message {
	ok := request.Response(sipmsg.StatusOK)
	ok.Header.Add("Contact", "<sip:callee@"+p.Host()+">")
	if request.Method == sipmsg.INVITE {
		ok.Header.Add("Content-Type", string(sipmsg.TypeSDP))
		ok.Body = []byte(answer)
	}
	return ok
}

const answer = "v=0\r\no=callee 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" +
	"m=audio 46000 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000/1\r\nm=application 46002 udp MCPTT\r\n"

// Follow returns the caller's request in the dialog that a response has made. An
// ACK for a refusal stays in the INVITE's transaction.
func (p *Phone) Follow(response *sipmsg.Message, method sipmsg.Method, seq int) *sipmsg.Message {
	via := p.Via()
	if !response.Status.IsSuccess() {
		via = response.Header.Get("Via")
	}
	target, _, _ := strings.Cut(strings.TrimPrefix(response.Header.Get("Contact"), "<"), ">")
	if target == "" {
		target = "sip:pf@mc.example"
	}
	return &sipmsg.Message{Method: method, RequestURI: identity.URI(target), Header: sipmsg.Header{
		{Name: "Via", Value: via},
		{Name: "Max-Forwards", Value: "70"},
		{Name: "From", Value: response.Header.Get("From")},
		{Name: "To", Value: response.Header.Get("To")},
		{Name: "Call-ID", Value: response.Header.Get("Call-ID")},
		{Name: "CSeq", Value: fmt.Sprint(seq, " ", method)},
	}}
}

package decide_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

func TestFollowingUpNotices(t *testing.T) {
	over, byAnn := element("emergency-ind", false), element("mcptt-calling-user-id", ann)
	alert := func(raised bool) string { return element("alert-ind", raised) }
	scenes{
		"a client that has had an older one gets the latest again": func(s *server) {
			s.addVan()
			older := s.does("MESSAGE sip:radio2, MESSAGE sip:van", s.notice(emergency)).Send
			s.does("", s.event(responseTo(older[0], 200)))
			s.notice(over)
			s.does("", s.event(responseTo(older[1], 100)))
			again := s.does("MESSAGE sip:van", s.event(responseTo(older[1], 200))).Send[0]
			assert.Equal(s, optional.Of(false), again.Info.Emergency)
			s.does("", s.event(responseTo(again, 200)))
			s.isEmpty(0)
		},
		"each alert is a topic of its own": func(s *server) {
			s.addVan()
			raised := s.notice(alert(true), byAnn).Send[1]
			s.notice(alert(false), element("mcptt-calling-user-id", cat))
			s.notice(over)
			s.does("", s.event(responseTo(raised, 200)))
			s.notice(alert(false), element("mcptt-calling-user-id", cat), element("originated-by", ann))
			s.does("MESSAGE sip:van", s.event(responseTo(raised, 200)))
		},
		"nothing is kept for a single client": func(s *server) {
			assert.Equal(s, procedure.As200, s.notice(emergency).Send[0].PassBack)
			assert.Zero(s, s.Len())
		},
		"but its INVITE may outlive the call": func(s *server) {
			s.ring("a", mcpttinfo.Prearranged, emergency)
			s.happens("a", procedure.Cancelled)
			s.notice(over)
			s.does("MESSAGE sip:radio2", s.respond("a/0", 487))
			s.does("", s.respond("a/0", 487))
			s.isEmpty(0)
		},
		"a re-INVITE's news goes to the member's other clients": func(s *server) {
			s.talk("a", groupCall(fire))
			s.talk("b", privateCall(ann))
			s.addVan()
			news := []part{sdpPart(answer), infoPart("", emergency, element("mcptt-calling-group-id", fire))}
			s.does("re-INVITE a/0, MESSAGE sip:van", s.change("a", sipmsg.INVITE, "", news...))
			s.does("re-INVITE b/0", s.change("b", sipmsg.INVITE, "", news...))
			s.facts.Clients[0].Groups = identity.NewSet(fire)
			s.does("re-INVITE a/0", s.change("a", sipmsg.INVITE, "", news...), "the van is not affiliated")
		},
		"a stored one has no token and no group key": func(s *server) {
			s.addVan()
			s.notice(emergency, element("mcptt-access-token", "open-sesame"), element("MKFC-GKTPs", "open-sesame"))
			require.Equal(s, 1, s.Len())
			for _, value := range s.values() {
				var notice struct{ Message []byte }
				require.NoError(s, json.Unmarshal([]byte(value), &notice))
				assert.Contains(s, string(notice.Message), "emergency-ind")
				assert.NotRegexp(s, "sesame|token|MKFC", string(notice.Message))
			}
		},
	}.run(t)
}

package mcdata_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

func TestSamples(t *testing.T) {
	for name, want := range map[string]struct {
		kind          mcdata.Kind
		group, target identity.URI
		sizes         []int // of the binary parts; zero is any
		text          int
	}{
		"cims-message-fd-group.sip":                 {mcdata.FileDistribution, "tel:g101", "", []int{0}, 0},
		"cims-message-sds-one-to-one.sip":           {mcdata.ShortData, "", "tel:+12025550102", []int{39, 19}, 13},
		"field-message-sds-one-to-one.sip":          {mcdata.ShortData, "", "sip:001010000000001@ims.mnc001.mcc001.3gppnetwork.org", []int{39, 10}, 4},
		"openmcx-message-sds-group-binary.sip":      {mcdata.ShortData, "sip:operations@mcx.test", "", []int{39, 36}, 30},
		"openmcx-message-sds-notification.sip":      {mcdata.Notification, "sip:operations@mcx.test", "sip:alice.mcdata@mcx.test", []int{65}, 0},
		"openmcx-message-sds-one-to-one-binary.sip": {mcdata.ShortData, "", "sip:bob.mcdata@mcx.test", []int{39, 15}, 9},
	} {
		t.Run(name, func(t *testing.T) {
			msg, err := sipmsg.Parse(testenv.Sample(t, name))
			require.NoError(t, err)
			msg.Header.Set("P-Asserted-Identity", "<"+string(publicID(ann))+">")
			s := newSystem(t)
			m := s.read(msg, ann)
			assert.Equal(t, []any{want.kind, want.group, want.target}, []any{m.Kind(), m.Group(), m.Target()})
			assert.Len(t, m.Text(), want.text)
			assert.Equal(t, want.kind == mcdata.FileDistribution, m.FileURL() != "")

			parts := binaryParts(t, msg)
			require.Len(t, parts, len(want.sizes))
			for i, part := range parts {
				if want.sizes[i] != 0 {
					assert.Len(t, part, want.sizes[i])
				}
				binary, err := datamsg.Parse(part)
				require.NoError(t, err)
				written, err := binary.Marshal()
				require.NoError(t, err)
				assert.Equal(t, part, written)
			}

			sender, _ := m.Signalling().Sender.Or(ann)
			s.sending.User = procedure.Binding{ID: sender, PublicID: publicID(ann)}
			out := s.originate(ann, msg)
			mcxtest.Allowed(t, out.Verdict)
			assert.Equal(t, parts, binaryParts(t, s.carry(out.Send[0], near)))
		})
	}
}

func TestTheMSRPSampleIsDeclined(t *testing.T) {
	msg, err := sipmsg.Parse(testenv.Sample(t, "cims-invite-sds-msrp-group.sip"))
	require.NoError(t, err)
	_, err = mcdata.ReadMessage(msg, nil)
	assert.ErrorIs(t, err, procedure.ErrOtherProcedure)
}

func TestTheProfileSample(t *testing.T) {
	p, err := profile.ParseData(testenv.Sample(t, "openmcx-mcdata-user-profile.xml"))
	require.NoError(t, err)
	assert.EqualValues(t, "sip:d@x", p.User)
	assert.Equal(t, optional.Of[uint8](2), p.Index)
	for right, want := range map[profile.Right]bool{"allow-transmit-data": true, "allow-activate-emergency-alert": false, "allow-private-call": false} {
		assert.Equal(t, want, p.Allows(right), right)
	}
}

package mcpttinfo

import (
	"slices"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

// IsEncrypted reports whether anything in the document is still encrypted. It is
// false for a nil Info.
func (i *Info) IsEncrypted() bool {
	if i == nil {
		return false
	}
	if i.unknown != nil && slices.ContainsFunc(i.unknown.elements[:], xmlenc.AnySealed) {
		return true
	}
	// Every call asks this, so it names the fields; a test finds one that is missing.
	return i.AccessToken.IsEncrypted() || i.TimeOfRequest.IsEncrypted() || i.GroupKeys.isEncrypted() ||
		anyEncrypted(&i.ClientID, &i.Org) ||
		anyEncrypted(&i.Controller, &i.RequestURI, &i.CallingUser, &i.CalledParty, &i.CallingGroup, &i.AssociatedGroup,
			&i.OriginatedBy, &i.CallingAlias, &i.CalledAlias) ||
		anyEncrypted(&i.Emergency, &i.Alert, &i.ImminentPeril, &i.Broadcast, &i.EmergencyReceived, &i.AlertReceived, &i.Required,
			&i.GatewayUsage, &i.CallToAlias, &i.AffiliationRequired, &i.NotifyRemoteUser, &i.InEmergencyArea, &i.InGroupArea) ||
		slices.ContainsFunc(i.NonAcknowledgedUsers, user.IsEncrypted)
}

func anyEncrypted[T any](values ...*optional.Value[T]) bool {
	for _, v := range values {
		if v.IsEncrypted() {
			return true
		}
	}
	return false
}

// Decrypt returns a copy with everything in clear, or i itself if it is nil or
// in clear already. The copy remembers what came encrypted: see [Info.Marshal].
//
// The error wraps [xmlsec.ErrDecrypt], or mcx.ErrMalformed or mcx.ErrTooLarge
// for a plaintext that [Parse] would refuse.
func (i *Info) Decrypt(hop *xmlsec.Hop) (*Info, error) {
	if !i.IsEncrypted() {
		return i, nil
	}
	opened, s, keys := *i, i.schema(), (*xmlenc.Hop)(hop)
	if i.unknown != nil {
		opened.unknown = i.unknown.clone()
		for at, sealed := range i.unknown.elements {
			elements, err := keys.OpenAll(sealed, s.namespace)
			if err != nil {
				return nil, err
			}
			for k := range elements {
				if e := &elements[k]; xmlenc.Sealed(&sealed[k]) && e.Space == s.namespace {
					*e = s.respell(*e)
				}
			}
			opened.unknown.elements[at] = elements
		}
		opened.unknown.indexExtensions(s.namespace)
	}
	for _, e := range s.all {
		if e.decrypt != nil {
			if err := e.decrypt(&opened, keys); err != nil {
				return nil, err
			}
		}
	}
	return &opened, nil
}

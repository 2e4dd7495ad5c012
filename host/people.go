package host

import (
	"cmp"
	"context"
	"fmt"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/registration"
)

// Users finds users. It is asked in almost every event, from many goroutines, so keep them in a cache.
// Return nil for one who does not exist, and never change one that you have returned. An error gives 503.
// After a change, call [Host.UserChanged].
type Users interface {
	// User needs Binding.ID and the profiles. What a directory file says of a user's state does not count here.
	User(ctx context.Context, id identity.Key) (*directory.User, error)
	// UserAt finds the one whose radio has a public identity, by its [identity.URI.BindingKey]. That chooses the
	// keys that a log-in is read with, so without keys it may always return nil.
	UserAt(ctx context.Context, publicID identity.Key) (*directory.User, error)
}

// Groups finds group documents, on the terms of [Users]. After a change, call [Host.GroupChanged].
type Groups interface {
	Group(ctx context.Context, id identity.Key) (*group.Document, error)
}

// Tokens checks access tokens. For one that is not valid, return the zero Claims. An error gives 503, and is
// logged, so it must not hold the token.
type Tokens interface {
	Claims(ctx context.Context, token string) (registration.Claims, error)
}

// User implements [router.People], as the next three do. An event sees one version of each user.
func (e *event) User(id identity.Key) *directory.User {
	if e.config.Users == nil || id == "" {
		return e.site.User(id)
	}
	u, found := e.users[id]
	if !found {
		if e.users == nil {
			e.users = map[identity.Key]*directory.User{}
		}
		u = lookUp(e, "a user", e.config.Users.User, id)
		e.users[id] = u
	}
	return u
}

func (e *event) UserAt(public identity.Key) *directory.User {
	if e.config.Users == nil || public == "" {
		return e.site.UserAt(public)
	}
	return lookUp(e, "a user", e.config.Users.UserAt, public)
}

func (e *event) Group(id identity.Key) *directory.Group {
	if e.config.Groups == nil || id == "" {
		return e.site.Group(id)
	}
	return &directory.Group{Document: lookUp(e, "a group", e.config.Groups.Group, id)}
}

func (e *event) Claims(token string) registration.Claims {
	if e.config.Tokens == nil {
		return e.site.Claims(token)
	}
	return lookUp(e, "a token", e.config.Tokens.Claims, token)
}

// lookUp fails the event after an error, so that an outage is never taken for an unknown user.
func lookUp[K, V any](e *event, what string, find func(context.Context, K) (V, error), key K) V {
	found, err := find(e.ctx, key)
	if err != nil {
		e.err = cmp.Or(e.err, fmt.Errorf("looking %s up: %w", what, err))
		return *new(V)
	}
	return found
}

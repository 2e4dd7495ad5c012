package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/identity"
)

// loadDirectory refuses a directory with a hop that nothing could be sent over, or with a token that would not
// count. It sees to it that a call which is shed is always told when to try again.
func (o options) loadDirectory() (*directory.Directory, error) {
	dir, err := directory.Load(o.directory)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(dir.Unprotected()...); err != nil {
		return nil, fmt.Errorf("%s: %w", o.directory, err)
	}
	for user := range dir.Users() {
		if o.tokenKey != "" && !user.AccessToken.IsZero() {
			return nil, fmt.Errorf("%s: remove the access_token of %s, since with -token-key only a signed token logs in", o.directory, user.Binding.ID)
		}
	}
	if dir.Policy().RetryAfter > 0 {
		return dir, nil
	}
	config := dir.Config()
	config.Policy.RetryAfter = 5 * time.Second
	return directory.New(config)
}

// reload reads the directory again for each signal, until the context ends. The server has started with this psi.
func (o options) reload(ctx context.Context, signals <-chan os.Signal, server *node.Node, psi identity.URI, log *slog.Logger) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-signals:
		}
		dir, err := o.loadDirectory()
		if err == nil && o.tokenKey != "" && o.tokenAudience == "" && dir.Policy().PSI != psi {
			err = fmt.Errorf("%s: the psi is the audience of access tokens, so it changes only with a restart", o.directory)
		}
		if err != nil {
			log.Error("the old directory stays in force", "error", err)
		} else if err := server.SetDirectory(ctx, dir); err != nil {
			log.Error("the new directory is in force, and what it ends has to wait for the store", "error", err)
		} else {
			log.Info("the new directory is in force")
		}
	}
}

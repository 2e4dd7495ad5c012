// Package media joins floor control to a host's calls.
package media

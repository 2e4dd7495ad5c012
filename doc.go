// Package mcx is a library of MCPTT and MCData protocol primitives.
package mcx

// Package mcmsg reads and writes what MCPTT and MCData put into a SIP message: their headers,
// session timers and protected bodies. It decides nothing, and lies below package procedure.
package mcmsg

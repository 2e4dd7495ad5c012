// Package simulation plays random days of a whole system, and checks what its users rely on.
// It has only tests:
//
//	go test ./internal/simulation                    # a few seconds
//	go test ./internal/simulation -v -steps 1000000  # about a minute
//	go test ./internal/simulation -v -seed 17        # one day again
//
// A day is made from its seed alone. Up to 30 radios, two participating functions and a
// controlling function exchange wire bytes on a fake network, under a fake clock. In each shift
// the users act and things go wrong. Then it is quiet for a while, and the checks run.
//
// Start reading at day_test.go. The users' part is in actions_test.go, what goes wrong in
// faults_test.go, and each check has a file of its own. Only function_test.go and store_test.go know the
// host, and only by its exported API. The checks have their own account of who may do what
// (site_test.go), and share no rule with the library. docs/simulation.md says more.
package simulation

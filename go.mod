module github.com/mcx/mcx

go 1.25.0

require (
	github.com/gopacket/gopacket v1.8.0
	github.com/pion/rtcp v1.2.21
	github.com/stretchr/testify v1.12.1
	golang.org/x/text v0.41.0
	pgregory.net/rapid v1.3.0
)

require (
	go.yaml.in/yaml/v3 v3.0.5 // indirect
	golang.org/x/net v0.55.0 // indirect
	golang.org/x/sys v0.45.0 // indirect
)

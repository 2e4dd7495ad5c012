package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/serviceconfig"
	"github.com/mcx/mcx/xmlsec"
)

// document tells the kind of a document by its root element.
func (in inspector) document(data []byte) error {
	name, err := xmltree.RootName(data)
	if err != nil {
		return err
	}
	switch root := name.Local; {
	case root == "mcpttinfo" || root == "mcdatainfo":
		return show(data, mcpttinfo.Parse, opened(in.hop, in.info))
	case root == "resource-lists":
		return show(data, resourcelists.Parse, opened(in.hop, in.lists))
	case root == "location-info":
		return show(data, location.Parse, opened(in.hop, whole[location.Document](in, root)))
	case root == "poc-settings":
		return show(data, answermode.ParseSettings, excerpt[answermode.Settings](in, root))
	case root == "presence":
		return show(data, pidf.Parse, opened(in.hop, whole[pidf.Document](in, root)))
	case root == "filter-set":
		return show(data, pidf.ParseFilter, whole[pidf.Filter](in, root))
	case root == "group":
		return show(data, group.Parse, whole[group.Document](in, root))
	case root == "mcdata-user-profile":
		return show(data, profile.ParseData, excerpt[profile.Data](in, root))
	case strings.HasSuffix(root, "user-profile"):
		return show(data, profile.Parse, excerpt[profile.Profile](in, root))
	case root == "service-configuration-info" && strings.Contains(strings.ToLower(name.Space), "mcdata"):
		return show(data, serviceconfig.ParseMCData, excerpt[serviceconfig.MCData](in, root))
	case root == "service-configuration-info":
		return show(data, serviceconfig.ParseMCPTT, excerpt[serviceconfig.MCPTT](in, root))
	case root == "signatures":
		tree, err := xmltree.Parse(data, "")
		if err != nil {
			return err
		}
		in.line(root)
		in.nested().references(tree.Root())
		return nil
	default:
		return fmt.Errorf("<%s> is no document that mcx reads", fault.Name(root))
	}
}

func show[T any](data []byte, parse func([]byte) (T, error), display func(T) error) error {
	doc, err := parse(data)
	if err != nil {
		return err
	}
	return display(doc)
}

// whole displays a document that keeps what it does not know.
func whole[T any](in inspector, name string) func(*T) error {
	return func(doc *T) error {
		in.value(name, doc)
		in.nested().unknown(doc)
		return nil
	}
}

// excerpt displays a document of which the library reads only a part.
func excerpt[T any](in inspector, name string) func(*T) error {
	return func(doc *T) error {
		in.value(name, doc)
		in.nested().line("(elements that no decision reads are not shown)")
		return nil
	}
}

// opened displays a document in clear, if there is a hop to decrypt it with.
func opened[T interface{ Decrypt(*xmlsec.Hop) (T, error) }](hop *xmlsec.Hop, display func(T) error) func(T) error {
	return func(doc T) (err error) {
		if hop != nil {
			if doc, err = doc.Decrypt(hop); err != nil {
				return err
			}
		}
		return display(doc)
	}
}

func (in inspector) info(info *mcpttinfo.Info) error {
	in.value(strings.ToLower(info.Service.String())+"-info", info)
	for _, name := range info.ExtensionNames() {
		in.nested().unread(name, info.Extension(name).String())
	}
	in.nested().unknown(info, info.ExtensionNames()...)
	return nil
}

func (in inspector) lists(doc *resourcelists.Document) error {
	in.line("resource-lists")
	var problems []error
	for _, list := range doc.Lists {
		problems = append(problems, in.nested().item(list))
	}
	in.nested().unknown(doc)
	return errors.Join(problems...)
}

func (in inspector) item(item resourcelists.Item) error {
	var problems []error
	switch item := item.(type) {
	case resourcelists.List:
		in.line(strings.TrimSpace("list " + item.Name))
		for _, inner := range item.Items {
			problems = append(problems, in.nested().item(inner))
		}
	case resourcelists.Entry:
		problems = append(problems, in.target("entry", item.URI))
		item.URI = ""
		in.nested().fields(item)
	default:
		in.value("reference", item)
	}
	return errors.Join(problems...)
}

// references lists what a signatures document claims to cover.
func (in inspector) references(n xmltree.Node) {
	if uri, ok := n.Attr("URI"); ok && n.Local() == "Reference" {
		in.line("Reference: " + uri)
	}
	for child := range n.Children() {
		in.references(child)
	}
}

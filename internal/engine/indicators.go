package engine

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
)

// The indicators of later releases, such as call-transfer-ind, have no field in an
// Info. They are known by their names.

func isIndicator(name string) bool { return strings.HasSuffix(name, "-ind") && name != "urgency-ind" }

// BadIndicator returns an error if such an indicator is neither true nor false.
func BadIndicator(info *mcpttinfo.Info) error {
	for _, name := range OrEmpty(info).ExtensionNames() {
		if text, err := info.Extension(name).Get(); err == nil && isIndicator(name) {
			if _, ok := xmltree.Bool(text); !ok {
				return fault.Malformed("<%s> is neither true nor false", fault.Name(name))
			}
		}
	}
	return nil
}

// TidyIndicators writes each such indicator of a document that goes on once, as "true"
// or "false", so that the next hop reads what we have read.
func TidyIndicators(info *mcpttinfo.Info) {
	const most = 16 // each rewrite copies the list of unknown elements
	names := slices.DeleteFunc(info.ExtensionNames(), func(name string) bool { return !isIndicator(name) })
	for _, name := range names[:min(len(names), most)] {
		text, _ := info.Extension(name).Get()
		if value, ok := xmltree.Bool(text); ok {
			_ = info.SetExtension(name, optional.Of(strconv.FormatBool(value))) // the name is an extension's, and the value is clear
		}
	}
}

package controlling

import (
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
)

// A flag is one indicator of an mcptt-info. Its zero value is absent.
type flag uint8

const (
	absent  flag = iota
	raised       // true
	lowered      // false
)

func flagOf(b bool) flag {
	if b {
		return raised
	}
	return lowered
}

func readFlag(v optional.Value[bool]) flag {
	b, err := v.Get()
	if err != nil {
		return absent
	}
	return flagOf(b)
}

func (f flag) value() optional.Value[bool] {
	if f == absent {
		return optional.Value[bool]{}
	}
	return optional.Of(f == raised)
}

func (f flag) MarshalJSON() ([]byte, error) { return f.value().MarshalJSON() }

func (f *flag) UnmarshalJSON(data []byte) error {
	var v optional.Value[bool]
	err := v.UnmarshalJSON(data)
	*f = readFlag(v)
	return err
}

// indicators are emergency-ind, imminentperil-ind and alert-ind.
type indicators struct {
	Emergency flag `json:"emergency,omitempty"`
	Peril     flag `json:"imminent_peril,omitempty"`
	Alert     flag `json:"alert,omitempty"`
}

func readIndicators(info *mcpttinfo.Info) indicators {
	return indicators{readFlag(info.Emergency), readFlag(info.ImminentPeril), readFlag(info.Alert)}
}

// writeTo replaces the indicators of a document.
func (i indicators) writeTo(info *mcpttinfo.Info) {
	info.Emergency, info.ImminentPeril, info.Alert = i.Emergency.value(), i.Peril.value(), i.Alert.value()
}

// body returns a document with just these indicators.
func (i indicators) body() *mcpttinfo.Info {
	info := new(mcpttinfo.Info)
	i.writeTo(info)
	return info
}

// namesCondition reports whether they speak of an emergency or of a peril.
func (i indicators) namesCondition() bool { return i.Emergency != absent || i.Peril != absent }

// repaired undoes what real clients do against TS 24.379 6.3.3.1.17: they send
// every indicator that they know, or leave alert-ind out.
func (i indicators) repaired() indicators {
	if i.Peril != absent && i.Alert == lowered {
		i.Alert = absent
	}
	if i.Emergency != absent && i.Peril == lowered {
		i.Peril = absent
	}
	if i.Emergency == raised && i.Alert == absent {
		i.Alert = lowered
	}
	return i
}

// loneAlert reports an alert that comes with no emergency. In a call it is judged and
// announced by itself, whatever else the request asks for.
func (i indicators) loneAlert() bool { return i.Alert == raised && i.Emergency != raised }

// valid is the check of TS 24.379 6.3.3.1.17.
func (i indicators) valid() bool {
	if i.loneAlert() {
		i.Alert = absent
	}
	if i.Peril != absent {
		return i.Emergency == absent && i.Alert == absent
	}
	return i.Emergency != raised || i.Alert != absent
}

// inCall returns what an INVITE or a re-INVITE asks for. An alert is cancelled only
// together with an emergency.
func (i indicators) inCall() indicators {
	if i.Alert == lowered && i.Emergency != lowered {
		i.Alert = absent
	}
	return i
}

// inNewCall returns what an initial INVITE asks for. It cancels nothing.
func (i indicators) inNewCall() indicators { return i.only(raised) }

// inMessage returns what a MESSAGE asks for: it raises an alert, or it cancels.
func (i indicators) inMessage() indicators {
	if i.Alert == raised {
		return indicators{Alert: raised}
	}
	return i.only(lowered)
}

// only leaves out the indicators that have another value.
func (i indicators) only(value flag) indicators {
	keep := func(f flag) flag {
		if f != value {
			return absent
		}
		return f
	}
	return indicators{keep(i.Emergency), keep(i.Peril), keep(i.Alert)}
}

func (i indicators) none() bool { return i == indicators{} }

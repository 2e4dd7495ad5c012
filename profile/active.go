package profile

import "github.com/mcx/mcx/optional"

// Active chooses among the profiles of one user (TS 24.379 7.3.3). It returns the
// one with the index that the client selected, else the pre-selected one, else the
// one with the lowest index. It returns nil if there is none.
func Active[P *Profile | *Data](profiles []P, selected optional.Value[uint8]) P {
	var best P
	var bestOrder int
	for _, p := range profiles {
		if p == nil {
			continue
		}
		if order := orderOf(p, selected); best == nil || order < bestOrder {
			best, bestOrder = p, order
		}
	}
	return best
}

// orderOf is lower for a profile that has the better claim.
func orderOf[P *Profile | *Data](profile P, selected optional.Value[uint8]) int {
	var index optional.Value[uint8]
	var preSelected bool
	switch p := any(profile).(type) {
	case *Profile:
		index, preSelected = p.Index, p.PreSelected
	case *Data:
		index, preSelected = p.Index, p.PreSelected
	}
	const noIndex = 256
	order := noIndex
	if !index.IsZero() {
		order = int(orZero(index))
	}
	switch wanted, err := selected.Get(); {
	case err == nil && order == int(wanted):
		return -1
	case preSelected:
		return order
	}
	return noIndex + 1 + order
}

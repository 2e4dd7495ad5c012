package location

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A PLMN is a mobile network, in six digits: three for the country and three for
// the network. A network code of two digits has to be padded.
type PLMN string

// An ECGI names an LTE cell.
type ECGI struct {
	PLMN PLMN
	Cell uint32 // 28 bits
}

// An NCGI names a 5G cell.
type NCGI struct {
	PLMN PLMN
	Cell uint64 // 36 bits
}

// A TAI names an LTE tracking area.
type TAI struct {
	PLMN PLMN
	Code uint16
}

// An NRTAC is the code of a 5G tracking area, in four or six hexadecimal digits.
type NRTAC string

// An MBMSArea is the identity of an LTE broadcast service area.
type MBMSArea uint16

// An MBSFNArea is the identity of an LTE single-frequency broadcast area.
type MBSFNArea uint8

// An MBSArea is the 24-bit identity of a 5G broadcast frequency selection area.
type MBSArea uint32

const plmnDigits = 6

var (
	plmn = textual[PLMN]("six digits", isPLMN)

	ecgi = inPLMN(28,
		func(p PLMN, n uint64) ECGI { return ECGI{p, uint32(n)} },
		func(c ECGI) (PLMN, uint64) { return c.PLMN, uint64(c.Cell) })
	ncgi = inPLMN(36,
		func(p PLMN, n uint64) NCGI { return NCGI{p, n} },
		func(c NCGI) (PLMN, uint64) { return c.PLMN, c.Cell })
	tai = inPLMN(16,
		func(p PLMN, n uint64) TAI { return TAI{p, uint16(n)} },
		func(a TAI) (PLMN, uint64) { return a.PLMN, uint64(a.Code) })

	nrTAC = textual[NRTAC]("four or six hexadecimal digits", func(text string) bool {
		_, err := strconv.ParseUint(text, 16, 24)
		return err == nil && (len(text) == 4 || len(text) == 6)
	})

	mbmsArea  = integer[MBMSArea](0, math.MaxUint16)
	mbsfnArea = integer[MBSFNArea](0, math.MaxUint8)
	mbsArea   = &scalar[MBSArea]{
		What: "six hexadecimal digits",
		Parse: func(text string) (MBSArea, bool) {
			n, err := strconv.ParseUint(text, 16, 24)
			return MBSArea(n), err == nil && len(text) == 6
		},
		Format: func(a MBSArea) string { return fmt.Sprintf("%06X", uint32(a)) },
	}
)

func isPLMN(text string) bool {
	return len(text) == plmnDigits && strings.Trim(text, "0123456789") == ""
}

// inPLMN is an identity that is written as a PLMN and then a number in binary.
func inPLMN[T comparable](bits int, join func(PLMN, uint64) T, split func(T) (PLMN, uint64)) *scalar[T] {
	return &scalar[T]{
		What: "a PLMN of six digits and " + strconv.Itoa(bits) + " bits",
		Parse: func(text string) (id T, ok bool) {
			if len(text) != plmnDigits+bits {
				return id, false
			}
			n, err := strconv.ParseUint(text[plmnDigits:], 2, bits)
			return join(PLMN(text[:plmnDigits]), n), err == nil && isPLMN(text[:plmnDigits])
		},
		Format: func(id T) string {
			network, n := split(id)
			if len(network) != plmnDigits { // or a bit too many could pass for its last digit
				return ""
			}
			return fmt.Sprintf("%s%0*b", network, bits, n)
		},
	}
}

package stored

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/mcx/mcx/internal/fault"
)

// A Codec writes a struct as JSON with its format version first, and reads what this release or
// an earlier one has written. T must have no JSON methods of its own.
type Codec[T any] struct {
	Name    string // for errors, such as "the call"
	Version int    // the newest
	// Migrate changes the fields of an older version into those of the newest. It is nil while
	// each version only adds fields whose absence means what it did before.
	Migrate func(version int, fields Fields) error
	// Check refuses a value that we could not have written, so that no decision meets one. It may be nil.
	Check func(*T) error
}

// ErrNewer is a value that a later release has written. It is not damaged, though this release cannot read it.
var ErrNewer = errors.New("a newer release has written it")

func (c *Codec[T]) unreadable(err error) error {
	if errors.Is(err, ErrNewer) {
		return fmt.Errorf("%w: %s: %w", fault.ErrMalformed, c.Name, err)
	}
	return fault.Malformed("%s: %v", c.Name, err)
}

// Fields are those of a JSON object.
type Fields map[string]json.RawMessage

// Marshal writes a value in the newest version.
func (c *Codec[T]) Marshal(value T) ([]byte, error) {
	data, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	head := c.appendHead(nil)
	if len(data) > len("{}") {
		head = append(head, ',')
	}
	return append(head, data[1:]...), nil
}

// appendHead appends how a value in the newest version begins.
func (c *Codec[T]) appendHead(to []byte) []byte {
	return strconv.AppendInt(append(to, `{"version":`...), int64(c.Version), 10)
}

// Unmarshal takes only what we could have written: a known version, and no unknown or repeated key.
// Its errors wrap mcx.ErrMalformed. After one, and for null, it leaves into as it is.
func (c *Codec[T]) Unmarshal(data []byte, into *T) error {
	if string(data) == "null" {
		return nil
	}
	var read T
	if err := c.read(data, &read); err != nil {
		return c.unreadable(err)
	}
	*into = read
	return nil
}

func (c *Codec[T]) read(data []byte, into *T) error {
	object, err := c.newest(data)
	if err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(object))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return err
	}
	if len(bytes.TrimLeft(object[decoder.InputOffset():], " \t\r\n")) > 0 {
		return errors.New("something follows its end")
	}
	if name, found := repeatedKey(string(data)); found { // data is valid JSON by now
		return errors.New("it repeats the key " + fault.Name(name))
	}
	if c.Check == nil {
		return nil
	}
	return c.Check(into)
}

// newest returns the value's fields in the newest version, without the version itself.
// Nearly every value is as [Codec.Marshal] has written it, and need not be taken apart.
func (c *Codec[T]) newest(data []byte) ([]byte, error) {
	if rest, found := bytes.CutPrefix(data, append(c.appendHead(make([]byte, 0, 32)), `,"`...)); found {
		return slices.Concat([]byte(`{"`), rest), nil
	}
	var fields Fields
	if err := json.Unmarshal(data, &fields); err != nil {
		return nil, err
	}
	version, _ := strconv.Atoi(string(fields["version"]))
	if version > c.Version {
		return nil, fmt.Errorf("it has format version %d, and this release reads 1 to %d: %w", version, c.Version, ErrNewer)
	}
	if version < 1 {
		return nil, fmt.Errorf("it has format version %d, and this release reads 1 to %d", version, c.Version)
	}
	delete(fields, "version")
	if version < c.Version && c.Migrate != nil {
		if err := c.Migrate(version, fields); err != nil {
			return nil, err
		}
	}
	return json.Marshal(fields)
}

// Of returns a value as a change or an event holds it. It is written only if someone asks.
func (c *Codec[T]) Of(v T) json.Marshaler { return value[T]{c, v} }

type value[T any] struct {
	codec *Codec[T]
	v     T
}

func (v value[T]) MarshalJSON() ([]byte, error) { return v.codec.Marshal(v.v) }

// Open returns the value that [Codec.Of] has wrapped, or reads it from the JSON of any other.
// What the value points to is shared, so replace that and never change it.
func (c *Codec[T]) Open(m json.Marshaler) (T, error) {
	if ours, ok := m.(value[T]); ok {
		return ours.v, nil
	}
	return c.openJSON(m)
}

// openJSON stands apart so that only it allocates a T.
func (c *Codec[T]) openJSON(m json.Marshaler) (v T, err error) {
	data := []byte("null")
	if m != nil {
		data, err = m.MarshalJSON()
	}
	if err == nil {
		err = c.read(data, &v)
	}
	if err != nil {
		return *new(T), c.unreadable(err)
	}
	return v, nil
}

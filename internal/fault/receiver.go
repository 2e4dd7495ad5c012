package fault

import "errors"

// ErrNilReceiver is a method that would change its receiver, called on a nil pointer.
var ErrNilReceiver = errors.New("cannot store a value through a nil pointer")

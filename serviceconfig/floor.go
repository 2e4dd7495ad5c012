package serviceconfig

// Floor has the settings of floor control (TS 24.380 11).
type Floor struct{}

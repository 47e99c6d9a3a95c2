package s3

// NewWithIdleTimeout is New for tests that cannot wait a minute.
var NewWithIdleTimeout = newStore

//go:build race

package simdtest

// portableOnly saves time under the race detector, which cannot see into assembly.
const portableOnly = true

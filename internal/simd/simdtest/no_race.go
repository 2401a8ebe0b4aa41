//go:build !race

package simdtest

const portableOnly = false

package frame

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math"
)

// A cell is a number, or else a NaN whose low bits are the code of a word in
// its column's Dictionary. A table of numbers is thus its own matrix, and any
// other becomes one in place.
const quietNaN = 0x7ff8 << 48

// WordCell returns the cell that stands for a word.
func WordCell(code int) float64 { return math.Float64frombits(quietNaN | uint64(code)) }

// Code returns the word that a cell stands for, if it is no number.
func Code(cell float64) (code int, isWord bool) {
	return int(uint32(math.Float64bits(cell))), math.IsNaN(cell)
}

var seed = maphash.MakeSeed()

// A Dictionary numbers distinct words from 0. Unlike a map it allocates nothing
// for each word, which matters in a column of names or ids.
type Dictionary struct {
	text  []byte
	ends  []int
	slots []uint32 // a hash table of codes + 1, with linear probing
	uses  []int    // by code
	// recent finds short words by their bytes, which spares most cells a hash and a comparison.
	// It comes with use, since a wide table in shards has very many Dictionaries.
	recent *[64]recentWord
	added  int
}

type recentWord struct {
	key  uint64
	code int
}

// Bytes returns about the memory that the words take, with their meanings.
func (d *Dictionary) Bytes() int { return len(d.text) + 48*len(d.ends) }

// Len returns the number of words. The Dictionary may be nil.
func (d *Dictionary) Len() int {
	if d == nil {
		return 0
	}
	return len(d.ends)
}

// Word returns the word with a code.
func (d *Dictionary) Word(code int) []byte {
	if code == 0 {
		return d.text[:d.ends[0]]
	}
	return d.text[d.ends[code-1]:d.ends[code]]
}

// Add counts a use of a word and returns its code. A new word is copied.
func (d *Dictionary) Add(word []byte) (code int) {
	if len(word) < 8 && cap(word) >= 8 && d.recent != nil {
		length := uint(len(word))
		key := binary.LittleEndian.Uint64(word[:8])&(1<<(8*length)-1) | uint64(length+1)<<56
		seen := &d.recent[key*0x9e3779b97f4a7c15>>58]
		if seen.key != key {
			seen.key, seen.code = key, d.find(word)
		}
		code = seen.code
	} else {
		if d.added++; d.added == len(d.recent) {
			d.recent = new([64]recentWord)
		}
		code = d.find(word)
	}
	d.uses[code]++
	return code
}

// AddMany is Add for so many uses.
func (d *Dictionary) AddMany(word []byte, uses int) (code int) {
	code = d.find(word)
	d.uses[code] += uses
	return code
}

// Absorb adds all uses of another Dictionary's word, and returns its code here.
func (d *Dictionary) Absorb(other *Dictionary, theirs int) int {
	code := d.find(other.Word(theirs))
	d.uses[code] += other.uses[theirs]
	return code
}

func (d *Dictionary) find(word []byte) int {
	if 2*len(d.ends) >= len(d.slots) {
		d.slots = make([]uint32, max(16, 2*len(d.slots)))
		for code := range d.ends {
			*d.slot(d.Word(code)) = uint32(code + 1)
		}
	}
	slot := d.slot(word)
	if *slot == 0 {
		d.text = append(d.text, word...)
		d.ends, d.uses = append(d.ends, len(d.text)), append(d.uses, 0)
		*slot = uint32(len(d.ends))
	}
	return int(*slot - 1)
}

func (d *Dictionary) slot(word []byte) *uint32 {
	for at := maphash.Bytes(seed, word); ; at++ {
		if slot := &d.slots[at&uint64(len(d.slots)-1)]; *slot == 0 || bytes.Equal(d.Word(int(*slot-1)), word) {
			return slot
		}
	}
}

// Reset empties the Dictionary and keeps its memory.
func (d *Dictionary) Reset() {
	d.text, d.ends, d.uses = d.text[:0], d.ends[:0], d.uses[:0]
	if d.recent != nil {
		clear(d.recent[:])
	}
	clear(d.slots)
}

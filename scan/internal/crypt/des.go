package crypt

import (
	"math/bits"
	"strings"
)

// The tables of FIPS 46-3. Each S-box is its four rows, one hex digit an entry.
var (
	sBoxes = [8]string{
		"e4d12fb83a6c5907" + "0f74e2d1a6cb9538" + "41e8d62bfc973a50" + "fc8249175b3ea06d",
		"f18e6b34972dc05a" + "3d47f28ec01a69b5" + "0e7ba4d158c6932f" + "d8a13f42b67c05e9",
		"a09e63f51dc7b428" + "d709346a285ecbf1" + "d6498f30b12c5ae7" + "1ad069874fe3b52c",
		"7de3069a1285bc4f" + "d8b56f03472c1ae9" + "a690cb7df13e5284" + "3f06a1d8945bc72e",
		"2c417ab6853fd0e9" + "eb2c47d150fa3986" + "421bad78f9c5630e" + "b8c71e2d6f09a453",
		"c1af92680d34e75b" + "af427c9561de0b38" + "9ef528c3704a1db6" + "432c95fabe17608d",
		"4b2ef08d3c975a61" + "d0b7491ae35c2f86" + "14bdc37eaf680592" + "6bd814a7950fe23c",
		"d2846fb1a93e50c7" + "1fd8a374c56b0e92" + "7b419ce206adf358" + "21e74a8dfc90356b",
	}
	pBox = [32]int{16, 7, 20, 21, 29, 12, 28, 17, 1, 15, 23, 26, 5, 18, 31, 10,
		2, 8, 24, 14, 32, 27, 3, 9, 19, 13, 30, 6, 22, 11, 4, 25}
	// The final permutation's first row; each later row is one less.
	finalRow = [8]int{40, 8, 48, 16, 56, 24, 64, 32}
)

const alphabet = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

// desOfEmpty is the traditional crypt("", salt). The empty password is the
// all-zero key, whose round keys are all zero, so there is no key schedule.
func desOfEmpty(salt string) string {
	saltBits := uint32(strings.IndexByte(alphabet, salt[0]) | strings.IndexByte(alphabet, salt[1])<<6)
	swap := uint64(bits.Reverse32(saltBits) >> 8)
	var left, right uint32
	for range 25 {
		for range 16 {
			left, right = right, left^feistel(right, swap)
		}
		left, right = right, left
	}
	block := uint64(left)<<32 | uint64(right)
	var out uint64
	for i := range 64 {
		out = out<<1 | block>>(64-(finalRow[i%8]-i/8))&1
	}
	hash := []byte(salt)
	for range 11 {
		hash = append(hash, alphabet[out>>58])
		out <<= 6
	}
	return string(hash)
}

// feistel is DES's round function, with the salt swapping bits between the two
// halves of the expansion.
func feistel(half uint32, swap uint64) uint32 {
	var expanded uint64
	for i := range 8 {
		expanded = expanded<<6 | uint64(bits.RotateLeft32(half, 4*i+5)&63)
	}
	differ := (expanded>>24 ^ expanded) & swap
	expanded ^= differ<<24 | differ
	var substituted, permuted uint32
	for i, box := range sBoxes {
		six := expanded >> (42 - 6*i) & 63
		digit := box[six&32|six&1<<4|six>>1&15]
		substituted = substituted<<4 | uint32(strings.IndexByte("0123456789abcdef", digit))
	}
	for _, from := range pBox {
		permuted = permuted<<1 | substituted>>(32-from)&1
	}
	return permuted
}

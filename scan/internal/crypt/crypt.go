// Package crypt tells whether a crypt(3) hash is that of the empty password.
// It tries no other password.
package crypt

import (
	"crypto/sha256"
	"crypto/sha512"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-crypt/x/bcrypt"
	"github.com/go-crypt/x/crypt"
	"github.com/go-crypt/x/yescrypt"
)

// Verdict is what a password field turned out to be.
type Verdict int

// The verdicts.
const (
	NotAHash  Verdict = iota // no password can match it
	Empty                    // the empty password matches
	NotEmpty                 // it does not
	Unchecked                // an unknown scheme, or one too costly to try
)

// The limits keep one hostile line from stalling the audit; each allows some
// tenths of a second.
const (
	maxSHARounds      = 700_000
	maxBcryptCost     = 13
	yescryptDefault   = "j9T" // 16 MiB
	defaultSHARounds  = 5000
	yescryptCostIndex = len("$y$j")
)

var (
	desForm   = regexp.MustCompile(`^[./0-9A-Za-z]{13}$`)
	md5Form   = regexp.MustCompile(`^\$1\$([^$]{0,8})\$([./0-9A-Za-z]{22})$`)
	shaForm   = regexp.MustCompile(`^\$([56])\$(?:rounds=(\d+)\$)?([^$]{0,16})\$([./0-9A-Za-z]{43}|[./0-9A-Za-z]{86})$`)
	otherForm = regexp.MustCompile(`^(\$(2[abxy]?|3|7|g?y|sha1|md5[^$]*)\$\S{16,}|_[./0-9A-Za-z]{19})$`)
)

// Try hashes the empty password with the field's own scheme and salt.
func Try(field string) Verdict {
	if desForm.MatchString(field) {
		return matches(desOfEmpty(field[:2]) == field)
	}
	if m := md5Form.FindStringSubmatch(field); m != nil {
		return matches(string(crypt.KeyMD5Crypt(nil, []byte(m[1]))) == m[2])
	}
	if m := shaForm.FindStringSubmatch(field); m != nil {
		return trySHA(m[1], m[2], m[3], m[4])
	}
	if !otherForm.MatchString(field) {
		return NotAHash
	}
	if cost, err := bcrypt.Cost([]byte(field)); err == nil && strings.HasPrefix(field, "$2") && cost <= maxBcryptCost {
		return matches(bcrypt.CompareHashAndPassword([]byte(field), nil) == nil)
	}
	if strings.HasPrefix(field, "$y$j") && field[yescryptCostIndex] <= yescryptDefault[1] &&
		field[yescryptCostIndex+1] <= yescryptDefault[2] {
		if hash, err := yescrypt.Hash(nil, []byte(field)); err == nil {
			return matches(string(hash) == field)
		}
	}
	return Unchecked
}

func trySHA(scheme, roundsText, salt, key string) Verdict {
	rounds, err := strconv.Atoi(roundsText)
	if roundsText == "" {
		rounds = defaultSHARounds
	} else if err != nil || rounds > maxSHARounds {
		return Unchecked
	}
	hash := sha512.New
	if scheme == "5" {
		hash = sha256.New
	}
	return matches(string(crypt.KeySHACrypt(hash, nil, []byte(salt), rounds)) == key)
}

func matches(empty bool) Verdict {
	if empty {
		return Empty
	}
	return NotEmpty
}

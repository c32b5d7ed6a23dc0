package whatif

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cvsaudit/posixmodel"
)

// umask is root's usual one, which a mode with no u, g, o or a leaves alone.
const umask = 0o022

const setID = posixmodel.Setuid | posixmodel.Setgid

// modeChange is one operator of a mode, with what follows it.
type modeChange struct {
	who      posixmodel.Mode // 0 if none was named
	operator byte
	bits     posixmodel.Mode
	// copies is u, g or o, and ifSearchable is X.
	copies       byte
	ifSearchable bool
	// clearsSetID says that it can take those bits from a directory without naming them.
	clearsSetID bool
}

var (
	modeAsOption = regexp.MustCompile(`^-[rwxXstugo0-7][-+=,rwxXstugoa0-7]*$`)
	octalMode    = regexp.MustCompile(`^([-+=]?)([0-7]+)$`)
	clause       = regexp.MustCompile(`^([ugoa]*)((?:[-+=](?:[ugo]|[rwxXst]*))+)$`)
	operation    = regexp.MustCompile(`[-+=][^-+=]*`)

	whoBits = map[rune]posixmodel.Mode{'u': 0o4700, 'g': 0o2070, 'o': 0o1007, 'a': 0o7777}
	letters = map[rune]posixmodel.Mode{'r': 0o444, 'w': 0o222, 'x': 0o111, 's': setID, 't': posixmodel.Sticky}
)

func (m *model) chmod(args []string) error {
	var mode []string
	if i := slices.IndexFunc(args, modeAsOption.MatchString); i >= 0 && !slices.Contains(args[:i], "--") {
		mode, args = []string{args[i]}, slices.Delete(slices.Clone(args), i, i+1)
	}
	options, operands, err := parseOptions(args, append([]string{"-R --recursive"}, quietOptions...)...)
	operands = append(mode, operands...)
	if err != nil || len(operands) == 0 {
		return cmp.Or(err, errors.New("it names no mode"))
	}
	changes, err := parseMode(operands[0])
	if err != nil {
		return err
	}
	how := target{recursive: has(options, "-R"), follows: true}
	return m.edit(operands[1:], how, nil, func(a posixmodel.Attr) posixmodel.Attr {
		if a.Kind == posixmodel.Symlink {
			return a
		}
		mode := a.Mode
		for _, change := range changes {
			mode = change.apply(mode, a.Kind == posixmodel.Dir)
		}
		return a.WithMode(mode)
	})
}

func parseMode(text string) (changes []modeChange, err error) {
	invalid := fmt.Errorf("%s is no valid mode", text)
	if m := octalMode.FindStringSubmatch(text); m != nil {
		bits, err := strconv.ParseUint(m[2], 8, 12)
		if err != nil {
			return nil, invalid
		}
		change := modeChange{who: 0o7777, operator: cmp.Or(m[1], "=")[0], bits: posixmodel.Mode(bits)}
		change.clearsSetID = m[1] != "" || len(m[2]) > 4
		return []modeChange{change}, nil
	}
	for part := range strings.SplitSeq(text, ",") {
		m := clause.FindStringSubmatch(part)
		if m == nil {
			return nil, invalid
		}
		var who posixmodel.Mode
		for _, c := range m[1] {
			who |= whoBits[c]
		}
		for _, op := range operation.FindAllString(m[2], -1) {
			change := modeChange{who: who, operator: op[0], ifSearchable: strings.Contains(op, "X")}
			for _, c := range op[1:] {
				change.bits |= letters[c]
				if whoBits[c] != 0 {
					change.copies = byte(c)
				}
			}
			changes = append(changes, change)
		}
	}
	return changes, nil
}

// apply follows GNU chmod, which keeps a directory's set-id bits unless the mode names them.
func (c modeChange) apply(mode posixmodel.Mode, isDir bool) posixmodel.Mode {
	bits := c.bits
	if c.copies != 0 {
		bits = (mode >> map[byte]int{'u': 6, 'g': 3, 'o': 0}[c.copies] & 7) * 0o111
	}
	if c.ifSearchable && (isDir || mode&0o111 != 0) {
		bits |= 0o111
	}
	bits &= cmp.Or(c.who, 0o7777&^umask)
	var kept posixmodel.Mode
	if isDir && !c.clearsSetID {
		kept = setID &^ bits
	}
	switch c.operator {
	case '+':
		return mode | bits
	case '-':
		return mode &^ bits
	}
	return mode&(kept|^cmp.Or(c.who, 0o7777)) | bits
}

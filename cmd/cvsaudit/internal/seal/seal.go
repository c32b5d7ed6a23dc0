// Package seal reads, checks and writes seals, whose format docs/seals.md gives. All its cryptography
// is SSH signatures.
package seal

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hiddeco/sshsig"

	"cvsaudit/rbac/blp"
	"cvsaudit/rbac/partition"
	"cvsaudit/scan/inert"
)

const (
	magic   = "cvsaudit-seal"
	version = "1"
	// Suffix makes the name of a file's seal.
	Suffix = ".seal"
	footer = "-----END SSH SIGNATURE-----\n"
)

// Seal is a signed statement about one file.
type Seal struct {
	// Digest is the file's SHA-256, in hexadecimal.
	Digest string
	Class  string
	// Partition is where it was sealed, or "".
	Partition partition.Name
	To        []partition.Name
	// Sealer holds the key that signed the statement.
	Sealer string
	// Parts have digests for their contents.
	Parts []partition.Part
}

// Digest returns the SHA-256 of a text, in hexadecimal.
func Digest(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

func record(words ...string) string {
	for i, word := range words {
		words[i] = inert.Word(word)
	}
	return strings.Join(words, " ") + "\n"
}

func (s *Seal) statement() string {
	text := record(magic, version) + record("sha256", s.Digest) + record("class", s.Class) + record("sealer", s.Sealer)
	if s.Partition != "" {
		text += record("partition", string(s.Partition))
	}
	for _, to := range s.To {
		text += record("to", string(to))
	}
	for _, p := range s.Parts {
		text += record("part", p.Content, p.Authoriser, p.Seal)
	}
	return text
}

// Sign returns the contents of the seal's file: the signature, and then the statement.
func (s *Seal) Sign(key *Key) (string, error) {
	s.Sealer = key.Holder
	sig, err := key.sign(s.statement())
	if err != nil {
		return "", err
	}
	return string(sshsig.Armor(sig)) + s.statement(), nil
}

var errDamaged = errors.New("its seal is damaged")

// Parse reads a seal's statement, and checks nothing.
func Parse(text string) (*Seal, error) {
	_, statement, _ := strings.Cut(text, footer)
	s := new(Seal)
	for line := range strings.Lines(statement) {
		words := append(strings.Split(strings.TrimSuffix(line, "\n"), " "), "", "", "")
		for i := range words {
			words[i], _ = inert.Bytes(words[i]) // the comparison below finds a bad escape
		}
		switch words[0] {
		case magic:
			if words[1] != version {
				return nil, fmt.Errorf("its seal has version %s, which needs a later cvsaudit", inert.Text(words[1]))
			}
		case "sha256":
			s.Digest = words[1]
		case "class":
			s.Class = words[1]
		case "sealer":
			s.Sealer = words[1]
		case "partition":
			s.Partition = partition.Name(words[1])
		case "to":
			s.To = append(s.To, partition.Name(words[1]))
		case "part":
			s.Parts = append(s.Parts, partition.Part{Content: words[1], Authoriser: words[2], Seal: words[3]})
		}
	}
	if s.statement() != statement {
		return nil, errDamaged
	}
	return s, nil
}

// Check returns a seal if one of the signers has signed it for a file with this digest. It does not
// look at the parts.
func (s *Signers) Check(text, digest string) (*Seal, error) {
	parsed, err := Parse(text)
	if err != nil {
		return nil, err
	}
	armor, _, _ := strings.Cut(text, footer)
	sig, err := sshsig.Unarmor([]byte(armor + footer))
	if err != nil {
		return nil, errDamaged
	}
	switch holders, holds := s.signedBy(parsed.statement(), sig); {
	case !holds:
		return nil, errDamaged
	case !slices.Contains(holders, parsed.Sealer):
		return nil, fmt.Errorf("it was sealed with a key that %s does not give to %s",
			inert.Text(s.File), inert.Text(parsed.Sealer))
	case parsed.Digest != digest:
		return nil, fmt.Errorf("it has changed since %s sealed it", inert.Text(parsed.Sealer))
	}
	return parsed, nil
}

// Parts makes and checks the seals of parts. It is a partition.Sealer.
type Parts struct {
	// Signers are those whose seals are valid, and Key makes new ones.
	Signers *Signers
	Key     *Key
	// ClassName spells a class.
	ClassName func(blp.Class) string
	// InPerson says that only its authoriser's own key makes a part's seal valid. Otherwise it may be
	// that of whoever passed the part on.
	InPerson bool
}

func (p *Parts) statement(at partition.Name, class blp.Class, part partition.Part) string {
	return record(magic+"-part", version, string(at), p.ClassName(class), part.Content, part.Authoriser)
}

// Seal signs a part.
func (p *Parts) Seal(at partition.Name, class blp.Class, part partition.Part) (string, error) {
	sig, err := p.Key.sign(p.statement(at, class, part))
	if err != nil {
		return "", err
	}
	return base64.StdEncoding.EncodeToString(sig.Marshal()), nil
}

// Valid checks a part's signature.
func (p *Parts) Valid(at partition.Name, class blp.Class, part partition.Part) bool {
	blob, _ := base64.StdEncoding.DecodeString(part.Seal) // what is cut short does not parse
	sig, err := sshsig.ParseSignature(blob)
	if err != nil {
		return false
	}
	holders, holds := p.Signers.signedBy(p.statement(at, class, part), sig)
	return holds && (slices.Contains(holders, part.Authoriser) || !p.InPerson && holders != nil)
}

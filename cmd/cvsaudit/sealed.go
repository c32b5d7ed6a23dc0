package main

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"

	"cvsaudit/cmd/cvsaudit/internal/seal"
	"cvsaudit/rbac/blp"
	"cvsaudit/rbac/partition"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// This file reads the inputs that --signers and --trail bear on.

// maxSealSize is room for thousands of waivers, or of signers.
const maxSealSize = 16 << 20

// readNoted is readInput for a file whose digest goes in the trail.
func (a *app) readNoted(what, name string, limit int) ([]byte, error) {
	data, err := readInput(name, limit)
	if err != nil {
		return nil, fmt.Errorf("cannot read the %s %q: %w", what, name, err)
	}
	a.read(name, seal.Digest(string(data)))
	return data, nil
}

func (a *app) readSigners(name string) (*seal.Signers, error) {
	data, err := a.readNoted("signers", name, maxSealSize)
	if err != nil {
		return nil, err
	}
	return seal.ParseSigners(name, data, time.Now())
}

// checkSeal returns the seal of a file with this digest.
func checkSeal(signers *seal.Signers, what, name, digest string) (*seal.Seal, error) {
	text, err := readInput(name+seal.Suffix, maxSealSize)
	var s *seal.Seal
	if err != nil {
		err = fmt.Errorf("its seal %s cannot be read: %w", inert.Text(name+seal.Suffix), err)
	} else {
		s, err = signers.Check(string(text), digest)
	}
	if err != nil {
		return nil, refused(what, name, err)
	}
	return s, nil
}

func refused(what, name string, cause error) error {
	return usageError{
		fmt.Sprintf("the %s %s is refused: %v", what, inert.Text(name), cause),
		"if a signer has looked at it and approves, they can seal it with cvsaudit seal",
	}
}

func (a *app) readPolicy(name string) (*policy.Policy, error) {
	return a.readPolicyOf(a.signersFile, name)
}

// readPolicyOf reads a policy that one of some signers has sealed, or with "" any policy.
func (a *app) readPolicyOf(signersFile, name string) (*policy.Policy, error) {
	data, err := a.readNoted("policy", name, maxPolicySize)
	if err != nil {
		return nil, usageError{err.Error(), "cvsaudit init REPO prints one to start from"}
	}
	if signersFile == "" {
		return policy.Parse(name, data)
	}
	signers, err := a.readSigners(signersFile)
	if err != nil {
		return nil, err
	}
	s, err := checkSeal(signers, "policy", name, seal.Digest(string(data)))
	if err != nil {
		return nil, err
	}
	p, parts, err := policyParts(name, data)
	if err != nil {
		return nil, err
	}
	sealer := policySealer(signers, nil)
	for i, part := range parts {
		if len(s.Parts) != len(parts) || s.Parts[i].Content != part.Content {
			return nil, refused("policy", name, errors.New("its seal is not that of a policy"))
		}
		if !sealer.Valid(s.Partition, blp.Class{}, s.Parts[i]) {
			return nil, refused("policy", name, fmt.Errorf("no valid seal of %s's, who may have left the signers, is on %s",
				inert.Text(s.Parts[i].Authoriser), partName(p, i)))
		}
		if i > 0 {
			p.Waivers[i-1].Authoriser = s.Parts[i].Authoriser
		}
	}
	return p, nil
}

// policyParts returns a policy with its parts, which have no seals.
func policyParts(name string, data []byte) (p *policy.Policy, parts []partition.Part, err error) {
	if p, err = policy.Parse(name, data); err != nil {
		return nil, nil, err
	}
	texts, err := policy.Parts(data)
	for _, text := range texts {
		parts = append(parts, partition.Part{Content: seal.Digest(text)})
	}
	return p, parts, err
}

// policySealer binds no class to a part, so that a new label leaves the waivers with their authorisers.
func policySealer(signers *seal.Signers, key *seal.Key) *seal.Parts {
	return &seal.Parts{Signers: signers, Key: key, InPerson: true, ClassName: func(blp.Class) string { return "policy" }}
}

func partName(p *policy.Policy, i int) string {
	if i == 0 {
		return "all but the waivers"
	}
	w := p.Waivers[i-1]
	return fmt.Sprintf("the waiver of %s at line %d", inert.Text(string(w.Rule)), w.Line)
}

func (a *app) readSnapshot(name string) (*scan.Repository, error) {
	f, err := openInput(name)
	if err != nil {
		return nil, fmt.Errorf("cannot read the snapshot %s: %w", inert.Text(name), bare(err))
	}
	defer f.Close()
	if a.signersFile == "" && a.trailFile == "" {
		return scan.ReadSnapshot(name, f)
	}
	// The digest is of the very bytes that are parsed.
	sum := sha256.New()
	repo, parseErr := scan.ReadSnapshot(name, io.TeeReader(f, sum))
	if info, err := f.Stat(); parseErr != nil && err == nil && info.Mode().IsRegular() {
		_, _ = io.Copy(sum, f) // a failure shows as a wrong digest
	}
	digest := hex.EncodeToString(sum.Sum(nil))
	a.read(name, digest)
	if a.signersFile == "" {
		return repo, parseErr
	}
	signers, err := a.readSigners(a.signersFile)
	if err == nil {
		_, err = checkSeal(signers, "snapshot", name, digest)
	}
	return repo, cmp.Or(err, parseErr)
}

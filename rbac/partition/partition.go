// Package partition is the model in Lindsay's "Specification and Validation of a Network Security
// Policy Model": partitions with clearances, messages whose parts are sealed, and the four operations
// that enforce security. How a seal is made, and where messages are kept, is the caller's.
package partition

import (
	"errors"
	"slices"

	"cvsaudit/rbac/blp"
)

// Name names a partition.
type Name string

// Partition is a community with one clearance.
type Partition struct {
	Clearance blp.Class
	// Outside marks one of the paper's extpartns.
	Outside bool
	// Neighbours are those that it can send to, the paper's adjoins.
	Neighbours []Name
}

// Part is the paper's MessagePart. Authoriser and Seal are "" for its nil.
type Part struct{ Content, Authoriser, Seal string }

// Message is some parts with their class and their destinations.
type Message struct {
	To    []Name
	Class blp.Class
	Parts []Part
}

// Sealer is the partitions' protected mechanism.
type Sealer interface {
	// Seal is the paper's generateSeal.
	Seal(at Name, class blp.Class, part Part) (string, error)
	// Valid is the paper's hasValidSeal.
	Valid(at Name, class blp.Class, part Part) bool
}

// Refusal is a precondition for success that does not hold.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// The refusals.
const (
	NotInside    Refusal = "it needs a partition that is not outside"
	NotAdjoining Refusal = "that partition is no neighbour"
	NotCleared   Refusal = "that partition is not cleared for its class"
	NotAddressed Refusal = "it is not addressed to that partition"
	NotSealed    Refusal = "its seals do not hold"
)

// Network is the partitions with what enforces their security.
type Network struct {
	Partitions map[Name]Partition
	Sealer     Sealer
	// Rebuild is the paper's contentAutoChecked and filterContent together.
	Rebuild func(content string) (string, error)
	// Record adds an attempt to the audit trail, with nil for a success. If it fails, so does the attempt.
	Record func(outcome error) error
}

// Authorise is the paper's AuthoriseMessage. A part whose seal is valid keeps its authoriser.
func (n *Network) Authorise(at Name, user string, m Message) (Message, error) {
	if here, known := n.Partitions[at]; !known || here.Outside {
		return n.end(m, NotInside)
	}
	for _, to := range append([]Name{at}, m.To...) {
		if err := n.mayReach(at, to, m.Class); err != nil {
			return n.end(m, err)
		}
	}
	return n.eachPart(m, func(p *Part) (err error) {
		if !n.Sealer.Valid(at, m.Class, *p) {
			p.Authoriser = user
			p.Seal, err = n.Sealer.Seal(at, m.Class, *p)
		}
		return err
	})
}

// Transfer is the paper's InternalTransfer, Export or Import, as the two partitions call for. It
// returns the message as it arrives. user becomes the authoriser of what is imported.
func (n *Network) Transfer(from, to Name, user string, m Message) (Message, error) {
	imports, exports := n.Partitions[from].Outside, n.Partitions[to].Outside
	isUnsealed := func(p Part) bool { return !n.Sealer.Valid(from, m.Class, p) }
	switch err := n.mayReach(from, to, m.Class); {
	case from == to:
		return n.end(m, NotAdjoining)
	case imports && exports:
		return n.end(m, NotInside)
	case !imports && (len(m.Parts) == 0 || slices.ContainsFunc(m.Parts, isUnsealed)):
		return n.end(m, NotSealed)
	case err != nil:
		return n.end(m, err)
	case !slices.Contains(m.To, to):
		return n.end(m, NotAddressed)
	}
	return n.eachPart(m, func(p *Part) (err error) {
		if imports {
			p.Authoriser = user
			p.Content, err = n.Rebuild(p.Content)
		}
		p.Seal = ""
		if err == nil && !exports {
			p.Seal, err = n.Sealer.Seal(to, m.Class, *p)
		}
		return err
	})
}

func (n *Network) mayReach(from, to Name, class blp.Class) error {
	target, known := n.Partitions[to]
	if !known || from != to && !slices.Contains(n.Partitions[from].Neighbours, to) {
		return NotAdjoining
	}
	if !target.Clearance.Dominates(class) {
		return NotCleared
	}
	return nil
}

func (n *Network) eachPart(m Message, change func(*Part) error) (Message, error) {
	m.Parts = slices.Clone(m.Parts)
	for i := range m.Parts {
		if err := change(&m.Parts[i]); err != nil {
			return n.end(m, err)
		}
	}
	return n.end(m, nil)
}

func (n *Network) end(m Message, outcome error) (Message, error) {
	if err := errors.Join(outcome, n.Record(outcome)); err != nil {
		return Message{}, err
	}
	return m, nil
}

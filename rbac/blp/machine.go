package blp

import "slices"

// Subject is an active entity.
type Subject string

// Object is a passive one.
type Object string

// Mode is an access attribute.
type Mode string

// The modes. Write is write-only, and Control lets a subject give and rescind.
const (
	Read    Mode = "read"
	Write   Mode = "write"
	Control Mode = "ctrl"
)

// Access is a subject's access to an object.
type Access struct {
	Subject Subject
	Object  Object
	Mode    Mode
}

// Label gives a subject or an object its class.
type Label[K Subject | Object] struct {
	Of    K
	Class Class
}

// State is definition 6. As in the paper its parts are plain relations, so the
// type invariants are something to check. Rules copy what they change.
type State struct {
	B  []Access // Br and Bw: the accesses held now
	M  []Access // the access matrix
	Fo []Label[Object]
	Fs []Label[Subject]
}

func classOf[K Subject | Object](labels []Label[K], k K) (Class, bool) {
	if i := slices.IndexFunc(labels, func(l Label[K]) bool { return l.Of == k }); i >= 0 {
		return labels[i].Class, true
	}
	return Class{}, false
}

func isFunction[K Subject | Object](labels []Label[K]) bool {
	for i, l := range labels {
		if _, earlier := classOf(labels[:i], l.Of); earlier {
			return false
		}
	}
	return true
}

// active reports whether an object is in the domain of M.
func (s State) active(o Object) bool {
	return slices.ContainsFunc(s.M, func(a Access) bool { return a.Object == o })
}

// Invariant names one of the six things that every rule must keep.
type Invariant string

// The security condition, the *-property, and the type invariants of section 4.4.
const (
	SecurityCondition Invariant = "security condition"
	StarProperty      Invariant = "*-property"
	FoIsFunction      Invariant = "pfun(Fo)"
	FsIsFunction      Invariant = "pfun(Fs)"
	ReadsAreActive    Invariant = "ran Br ⊆ dom M"
	WritesAreActive   Invariant = "ran Bw ⊆ dom M"
)

// Broken returns the invariants that do not hold.
func (s State) Broken() (broken []Invariant) {
	require := func(holds bool, i Invariant) {
		if !holds && !slices.Contains(broken, i) {
			broken = append(broken, i)
		}
	}
	require(isFunction(s.Fo), FoIsFunction)
	require(isFunction(s.Fs), FsIsFunction)
	for _, a := range s.B {
		if a.Mode == Write {
			require(s.active(a.Object), WritesAreActive)
			continue
		}
		require(s.active(a.Object), ReadsAreActive)
		require(s.cleared(a), SecurityCondition)
		require(s.flowsUp(a), StarProperty)
	}
	return broken
}

func (s State) cleared(a Access) bool {
	clearance, known := classOf(s.Fs, a.Subject)
	object, _ := classOf(s.Fo, a.Object)
	return known && MayRead(clearance, object)
}

// flowsUp reports whether a goes with every access of the other mode that its
// subject holds.
func (s State) flowsUp(a Access) bool {
	return !slices.ContainsFunc(s.B, func(b Access) bool {
		read, _ := classOf(s.Fo, a.Object)
		written, _ := classOf(s.Fo, b.Object)
		if a.Mode == Write {
			read, written = written, read
		}
		return b.Subject == a.Subject && b.Mode != a.Mode && !MayFlow(read, written)
	})
}

// Rule names a rule. With the two modes, Get, Release and Rescind each stand for
// two of the paper's.
type Rule string

// The rules of section 4.3.
const (
	Get     Rule = "get"
	Release Rule = "release"
	Give    Rule = "give"
	Rescind Rule = "rescind"
	ChangeF Rule = "change-f"
	Create  Rule = "create-object"
	Delete  Rule = "delete-object"
)

// Request asks for a rule to be applied.
type Request struct {
	Rule   Rule
	Access         // by the requesting subject
	To     Subject // for Give and Rescind
	Class  Class   // for ChangeF
}

func without(list []Access, drop func(Access) bool) []Access {
	return slices.DeleteFunc(slices.Clone(list), drop)
}

// Apply returns the next state and the decision. A no changes nothing.
func (s State) Apply(r Request) (State, bool) {
	next, theirs := s, Access{r.To, r.Object, r.Mode}
	_, labelled := classOf(s.Fo, r.Object)
	controls := slices.Contains(s.M, Access{r.Subject, r.Object, Control})
	usable := r.Mode == Read || r.Mode == Write
	permitted := usable && slices.Contains(s.M, r.Access)
	var yes bool
	switch r.Rule {
	case Get:
		yes = permitted && labelled && !slices.Contains(s.B, r.Access) && (r.Mode == Write || s.cleared(r.Access)) &&
			s.flowsUp(r.Access)
		next.B = append(slices.Clip(s.B), r.Access)
	case Release:
		yes, next.B = true, without(s.B, func(a Access) bool { return a == r.Access })
	case Give:
		yes, next.M = permitted && controls && !slices.Contains(s.M, theirs), append(slices.Clip(s.M), theirs)
	case Rescind:
		same := func(a Access) bool { return a == theirs }
		yes, next.M, next.B = permitted && controls, without(s.M, same), without(s.B, same)
	case ChangeF:
		others := slices.DeleteFunc(slices.Clone(s.Fo), func(l Label[Object]) bool { return l.Of == r.Object })
		yes, next.Fo = !s.active(r.Object), append(others, Label[Object]{r.Object, r.Class})
	case Create:
		yes = labelled && !s.active(r.Object)
		next.M = append(
			slices.Clip(s.M),
			Access{r.Subject, r.Object, Read},
			Access{r.Subject, r.Object, Write},
			Access{r.Subject, r.Object, Control},
		)
	case Delete:
		same := func(a Access) bool { return a.Object == r.Object }
		yes, next.M, next.B = controls, without(s.M, same), without(s.B, same)
	}
	if !yes {
		return s, false
	}
	return next, true
}

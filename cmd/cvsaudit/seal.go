package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/seal"
	"cvsaudit/rbac/blp"
	"cvsaudit/rbac/partition"
	"cvsaudit/refinement/policy"
	"cvsaudit/scan/inert"
)

// maxKeySize is far above any key's.
const maxKeySize = 1 << 20

const keyHelp = "an SSH private key's `file`, or the .pub file of one in the agent"

// sealing is one run of the seal command.
type sealing struct {
	*app
	keyFile, policyFile, partitionsFile string
	addresses                           []string

	labels  *policy.Policy
	signers *seal.Signers
	model   partition.Network
	result  seal.Seal
}

func (a *app) sealCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "seal FILE --key KEY --signers FILE",
		Short: "Vouch for a policy, snapshot or report with an SSH key",
		Long: `Writes FILE.seal, which binds the file's contents, its class and who authorised it. Each
waiver of a policy is sealed by itself, and keeps its authoriser while it is unchanged.
With --partitions, the signers are those of the partition whose directory holds the
file, and --to addresses it for transfer.`,
		Example: "  cvsaudit seal /etc/cvsaudit/policy.toml --key ~/.ssh/id_ed25519 --signers /etc/cvsaudit/signers",
		Args:    between(1, 1),
	}
	s := &sealing{app: a, labels: new(policy.Policy)}
	cmd.Flags().StringVar(&s.keyFile, "key", "", keyHelp)
	cmd.Flags().StringVar(&s.policyFile, "policy", "", "the policy `file` whose labels give a report or snapshot its class")
	cmd.Flags().StringVar(&s.partitionsFile, "partitions", "", "the `file` that names the partitions")
	cmd.Flags().StringSliceVar(&s.addresses, "to", nil, "a `partition` that it may be transferred to")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case s.keyFile == "" || a.signersFile == "" && s.partitionsFile == "":
			return usage(cmd, "seal needs --key, and --signers or --partitions")
		case s.partitionsFile == "" && s.addresses != nil:
			return usage(cmd, "--to needs --partitions")
		case s.partitionsFile != "" && s.policyFile != "":
			return usage(cmd, "the file of --partitions names the policy")
		}
		if err := s.findPartition(args[0]); err != nil {
			return err
		}
		return s.run(args[0])
	}
	return cmd
}

// findPartition takes a host without partitions for one that is cleared for everything.
func (s *sealing) findPartition(file string) (err error) {
	if s.partitionsFile == "" {
		if s.policyFile != "" {
			if s.labels, err = s.readPolicy(s.policyFile); err != nil {
				return err
			}
		}
		s.model.Partitions = map[partition.Name]partition.Partition{"": {Clearance: highestLabel(s.labels)}}
		s.signers, err = s.readSigners(s.signersFile)
		return err
	}
	n, err := s.readPartitions(s.partitionsFile)
	if err != nil {
		return err
	}
	for _, name := range s.addresses {
		to, err := n.named(name)
		if err != nil {
			return err
		}
		s.result.To = append(s.result.To, to)
	}
	if s.result.Partition, err = n.holding(file); err != nil {
		return err
	}
	s.labels, s.model.Partitions = n.policy, n.partitions
	s.signers, err = s.signersOf(n, s.result.Partition)
	return err
}

func (a *app) signersOf(n *network, name partition.Name) (*seal.Signers, error) {
	if n.entries[name].Outside {
		return nil, fmt.Errorf("%s is outside, where nothing is sealed", inert.Text(string(name)))
	}
	return a.readSigners(n.path(n.entries[name].Signers))
}

func highestLabel(p *policy.Policy) (class blp.Class) {
	for _, l := range p.Labels {
		class = class.Join(l.Class)
	}
	return class
}

func openKey(file string, signers *seal.Signers) (*seal.Key, error) {
	data, err := readInput(file, maxKeySize)
	if err != nil {
		return nil, fmt.Errorf("cannot read the key %q: %w", file, err)
	}
	return seal.OpenKey(file, data, signers)
}

func (s *sealing) run(file string) error {
	doc, err := s.copyDocument(file, s.labels)
	if err != nil {
		return err
	}
	defer doc.Close()
	key, err := openKey(s.keyFile, s.signers)
	if err != nil {
		return err
	}
	message := partition.Message{To: s.result.To, Class: doc.class, Parts: []partition.Part{{Content: doc.digest}}}
	s.model.Sealer, s.model.Record = &seal.Parts{Signers: s.signers, Key: key, ClassName: s.labels.ClassName}, s.attempt
	s.result.Digest, s.result.Class = doc.digest, s.labels.ClassName(doc.class)
	if doc.policy != nil {
		message.Parts, s.model.Sealer = doc.parts, policySealer(s.signers, key)
		s.result.Class = doc.policy.ClassName(highestLabel(doc.policy))
	}
	keepSeals(message.Parts, file)
	if message, err = s.model.Authorise(s.result.Partition, key.Holder, message); err != nil {
		return fmt.Errorf("cannot seal %s, of class %s%s: %w", inert.Text(file), s.result.Class, addressed(s.result.To), err)
	}
	s.result.Parts = message.Parts
	if err := writeSeal(file, &s.result, key); err != nil {
		return err
	}
	text := fmt.Sprintf("Sealed %s, of class %s%s.\n", inert.Text(file), s.result.Class, addressed(s.result.To))
	for i, part := range message.Parts {
		what := "its contents"
		if doc.policy != nil {
			what = partName(doc.policy, i)
		}
		text += fmt.Sprintf("  %s: authorised by %s\n", what, inert.Text(part.Authoriser))
	}
	_, err = io.WriteString(s.stdout, text)
	return err
}

func addressed(to []partition.Name) string {
	if len(to) == 0 {
		return ""
	}
	return ", for " + inert.Text(strings.Trim(fmt.Sprint(to), "[]"))
}

// keepSeals gives parts the seals that they had. The model replaces those that do not hold.
func keepSeals(parts []partition.Part, file string) {
	text, _ := readInput(file+seal.Suffix, maxSealSize) // there need be none
	earlier, err := seal.Parse(string(text))
	if err != nil {
		return
	}
	for i, part := range parts {
		if j := slices.IndexFunc(earlier.Parts, func(p partition.Part) bool { return p.Content == part.Content }); j >= 0 {
			parts[i] = earlier.Parts[j]
		}
	}
}

func writeSeal(file string, s *seal.Seal, key *seal.Key) error {
	text, err := s.Sign(key)
	if err != nil {
		return err
	}
	return replaceFile(file+seal.Suffix, shared, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
}

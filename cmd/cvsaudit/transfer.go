package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"cvsaudit/cmd/cvsaudit/internal/seal"
	"cvsaudit/rbac/partition"
	"cvsaudit/scan/inert"
)

// delivered lets the group of a partition's directory read what arrives.
const delivered fs.FileMode = 0o640

// transfer is one run of the transfer command.
type transfer struct {
	*app
	*network
	file     string
	from, to partition.Name
	doc      *document
	sealer   seal.Parts
}

func (a *app) transferCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "transfer FILE --partitions FILE --to PARTITION",
		Short: "Copy a sealed report or snapshot to a neighbouring partition",
		Long: `Copies a file from its partition's directory to a neighbour's, if its seals hold, it is
addressed there, and the neighbour is cleared for its class. It is sealed afresh on
arrival, or stripped of its seal on leaving for an outside partition. A snapshot or
JSON report from outside is rebuilt from what can be parsed of it, and then sealed.`,
		Example: "  cvsaudit transfer server/report.json --partitions partitions.toml --to auditor",
		Args:    between(1, 1),
	}
	partitions := cmd.Flags().String("partitions", "", "the `file` that names the partitions")
	to := cmd.Flags().String("to", "", "the `partition` to copy it to")
	keyFile := cmd.Flags().String("key", "", "to seal it on arrival: "+keyHelp)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if *partitions == "" || *to == "" {
			return usage(cmd, "transfer needs --partitions and --to")
		}
		t := &transfer{app: a, file: args[0]}
		if t.network, err = a.readPartitions(*partitions); err != nil {
			return err
		}
		if t.to, err = t.named(*to); err != nil {
			return err
		}
		if t.from, err = t.holding(t.file); err != nil {
			return err
		}
		if t.doc, err = a.copyDocument(t.file, t.policy); err != nil {
			return err
		}
		defer func() { t.doc.Close() }()
		if err := t.prepareSealer(*keyFile); err != nil {
			return err
		}
		return t.run(cmd.Context())
	}
	return cmd
}

func (t *transfer) prepareSealer(keyFile string) (err error) {
	t.sealer.ClassName = t.policy.ClassName
	if !t.entries[t.from].Outside {
		if t.sealer.Signers, err = t.signersOf(t.network, t.from); err != nil {
			return err
		}
	}
	if t.entries[t.to].Outside {
		return nil
	}
	if keyFile == "" {
		return usageError{"it has to be sealed on arrival", "give --key, with a key of one of that partition's signers"}
	}
	signers, err := t.signersOf(t.network, t.to)
	if err == nil {
		t.sealer.Key, err = openKey(keyFile, signers)
	}
	return err
}

// message returns the file as the model sees it. What is outside has no seal, and goes where it is sent.
func (t *transfer) message() (m partition.Message, err error) {
	if t.doc.policy != nil {
		return m, errors.New("a policy is not transferred; only reports and snapshots are")
	}
	if t.entries[t.from].Outside {
		return partition.Message{To: []partition.Name{t.to}, Class: t.doc.class, Parts: []partition.Part{{}}}, nil
	}
	s, err := checkSeal(t.sealer.Signers, "file", t.file, t.doc.digest)
	if err != nil {
		return m, err
	}
	class, err := t.policy.ParseClass(s.Class)
	if s.Partition != t.from || err != nil || len(s.Parts) != 1 || s.Parts[0].Content != t.doc.digest {
		return m, refused("file", t.file, errors.New("it was not sealed in this partition, with --partitions"))
	}
	if !class.Dominates(t.doc.class) {
		return m, refused("file", t.file, fmt.Errorf(
			"it was sealed as %s, and by today's labels it is %s", inert.Text(s.Class), t.policy.ClassName(t.doc.class),
		))
	}
	return partition.Message{To: s.To, Class: class, Parts: s.Parts}, nil
}

func (t *transfer) run(ctx context.Context) error {
	m, err := t.message()
	if err != nil {
		return err
	}
	model := partition.Network{Partitions: t.partitions, Sealer: &t.sealer, Record: t.attempt}
	model.Rebuild = func(string) (string, error) {
		rebuilt, err := t.doc.rebuilt(ctx, t.file, t.policy)
		if err != nil {
			return "", err
		}
		t.doc.Close()
		t.doc = rebuilt
		if !m.Class.Dominates(rebuilt.class) {
			return "", errors.New("it hides a labelled name behind escapes")
		}
		return rebuilt.digest, nil
	}
	user, class := "", t.policy.ClassName(m.Class)
	if t.sealer.Key != nil {
		user = t.sealer.Key.Holder
	}
	arrived, err := model.Transfer(t.from, t.to, user, m)
	if err != nil {
		return fmt.Errorf(
			"cannot transfer %s, of class %s, to %s: %w",
			inert.Text(t.file),
			class,
			inert.Text(string(t.to)),
			err,
		)
	}
	target := filepath.Join(t.path(t.entries[t.to].Directory), filepath.Base(t.file))
	if err := t.deliver(target, &seal.Seal{Digest: t.doc.digest, Class: class, Partition: t.to, Parts: arrived.Parts}); err != nil {
		return err
	}
	_, err = fmt.Fprintf(t.stdout, "Copied to %s: class %s, authorised by %s.\n",
		inert.Text(target), class, inert.Text(arrived.Parts[0].Authoriser))
	return err
}

// deliver replaces whatever the neighbour has put under the names, and writes into none of it.
func (t *transfer) deliver(target string, s *seal.Seal) error {
	if err := os.Remove(target + seal.Suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	err := writeAtomically(target, delivered, func(w io.Writer) error {
		_, err := io.Copy(w, t.doc.reader())
		return err
	})
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", inert.Text(target), bare(err))
	}
	if t.sealer.Key == nil {
		return nil
	}
	return writeSeal(target, s, t.sealer.Key)
}

package seal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"

	"github.com/hiddeco/sshsig"
	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"
	"golang.org/x/term"

	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// namespace keeps a seal from passing for a signature of another kind, and the reverse.
const namespace = "cvsaudit"

// Key makes seals.
type Key struct {
	// Holder is its first name among the signers.
	Holder string
	signer ssh.Signer
}

// OpenKey takes the contents of a private key's file, or of a public key's whose private half is in
// the agent. A key with a passphrase comes from the agent too, or else asks on the terminal.
func OpenKey(file string, data []byte, signers *Signers) (*Key, error) {
	signer, err := openSigner(file, data)
	if err != nil {
		return nil, &scan.Error{
			Cause:  fmt.Sprintf("cannot use the key %s: %v", inert.Text(file), err),
			Advice: "give an SSH private key, or the .pub file of one that ssh-add has loaded",
		}
	}
	holders := signers.holders(signer.PublicKey())
	if holders == nil {
		return nil, &scan.Error{
			Cause:  fmt.Sprintf("%s does not name a holder of the key %s", inert.Text(signers.File), inert.Text(file)),
			Advice: "add a line there with your name and the public key, with no wildcard and no option that rules it out",
		}
	}
	return &Key{holders[0], signer}, nil
}

func openSigner(file string, data []byte) (ssh.Signer, error) {
	if public, _, _, _, err := ssh.ParseAuthorizedKey(data); err == nil {
		return fromAgent(public)
	}
	signer, err := ssh.ParsePrivateKey(data)
	locked, isLocked := errors.AsType[*ssh.PassphraseMissingError](err)
	if !isLocked {
		return signer, err
	}
	if locked.PublicKey != nil {
		if signer, err = fromAgent(locked.PublicKey); err == nil {
			return signer, nil
		}
	}
	if !term.IsTerminal(syscall.Stdin) {
		return nil, errors.New("it has a passphrase, and there is neither an agent with it nor a terminal")
	}
	fmt.Fprintf(os.Stderr, "Passphrase of %s: ", inert.Text(file))
	passphrase, err := term.ReadPassword(syscall.Stdin)
	fmt.Fprintln(os.Stderr)
	if err != nil {
		return nil, err
	}
	return ssh.ParsePrivateKeyWithPassphrase(data, passphrase)
}

// fromAgent leaves the connection open for the rest of the run.
func fromAgent(public ssh.PublicKey) (ssh.Signer, error) {
	conn, err := net.Dial("unix", os.Getenv("SSH_AUTH_SOCK"))
	if err != nil {
		return nil, errors.New("it is a public key, and no agent answers at $SSH_AUTH_SOCK")
	}
	signers, err := agent.NewClient(conn).Signers()
	for _, signer := range signers {
		if bytes.Equal(signer.PublicKey().Marshal(), public.Marshal()) {
			return signer, nil
		}
	}
	return nil, cmp.Or(err, errors.New("the agent does not hold it"))
}

func (k *Key) sign(text string) (*sshsig.Signature, error) {
	return sshsig.Sign(strings.NewReader(text), k.signer, sshsig.HashSHA512, namespace)
}

// signedBy returns the names of whoever signed a text. There are none for a stranger.
func (s *Signers) signedBy(text string, sig *sshsig.Signature) (holders []string, holds bool) {
	err := sshsig.Verify(strings.NewReader(text), sig, sig.PublicKey, sig.HashAlgorithm, namespace)
	return s.holders(sig.PublicKey), err == nil && sig.Signature.Format != ssh.KeyAlgoRSA // that one is SHA-1
}

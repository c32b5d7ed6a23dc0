package scan

import (
	"context"
	"io"
	"maps"
	"slices"

	"cvsaudit/scan/internal/history"
)

const (
	// mostHistoryUsers bounds the names that committers, who can write the file, have asked for.
	mostHistoryUsers = 20_000
	// recentHistory is how much of the file's end is enough where no account is known to be hidden.
	recentHistory = 256 << 10
)

// lookUpHistoryUsers asks the name service for those whom the history file names.
func (r *Repository) lookUpHistoryUsers(ctx context.Context) error {
	if !r.hasNameService {
		return nil
	}
	file, err := r.open(r.History())
	if err != nil {
		return nil // the rules report a file that should be there
	}
	defer file.Close()
	if len(r.Accounts.Remarks().Gaps) == 0 {
		_, _ = file.Seek(-recentHistory, io.SeekEnd) // a shorter file is read from its start
	}
	names := map[string]bool{}
	_, _ = history.Read(ctx, file, func(record *history.Record) { // what was read is still of use
		if !names[string(record.User)] && len(names) < mostHistoryUsers {
			names[string(record.User)] = true
		}
	})
	for _, l := range r.Admin.Logins {
		delete(names, l.Name)
	}
	_, err = r.Learn(ctx, IDs{Users: slices.Collect(maps.Keys(names))})
	return err
}

version: "2"
run:
  tests: true
  build-tags: [packaging]
linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - misspell
    - nolintlint
    - unconvert
    - unparam
    - wastedassign
  settings:
    staticcheck:
      checks: [all, -QF1003]
    errcheck:
      # A bufio.Writer keeps its first error for Flush, and nothing can be done
      # about a failed write to stderr.
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        - (*bufio.Writer).WriteByte
        - (*bufio.Writer).WriteRune
        - (*bufio.Writer).WriteString
        # Checked wherever the file was written to.
        - (*os.File).Close
        - (io.Closer).Close
issues:
  max-issues-per-linter: 0
  max-same-issues: 0

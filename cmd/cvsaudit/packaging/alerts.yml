groups:
  - name: cvsaudit
    rules:
      - alert: CvsauditCritical
        expr: cvsaudit_findings{severity="critical"} > 0
        labels:
          severity: critical
        annotations:
          summary: Someone has too much access to {{ $labels.repository }}; run cvsaudit check.
      - alert: CvsauditWarning
        expr: cvsaudit_findings{severity="warning"} > 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: The audit of {{ $labels.repository }} has warnings; run cvsaudit check.
      - alert: CvsauditIncomplete
        expr: cvsaudit_complete == 0
        labels:
          severity: warning
        annotations:
          summary: Not all of {{ $labels.repository }} could be audited.
      - alert: CvsauditStale
        expr: time() - cvsaudit_last_run_timestamp_seconds > 26 * 3600
        labels:
          severity: warning
        annotations:
          summary: No audit of {{ $labels.repository }} has run for a day.
      - alert: CvsauditStopped
        expr: max_over_time(cvsaudit_last_run_timestamp_seconds[7d]) unless cvsaudit_last_run_timestamp_seconds
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: The metrics of {{ $labels.repository }} have stopped.
      - alert: CvsauditAbsent
        expr: absent(cvsaudit_last_run_timestamp_seconds)
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: No server reports any audit.

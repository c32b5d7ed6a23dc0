rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - { series: 'cvsaudit_findings{repository="/r",severity="critical"}', values: 0x9 2x1700 }
      - { series: 'cvsaudit_findings{repository="/r",severity="warning"}', values: 1x1700 }
      - { series: 'cvsaudit_complete{repository="/r"}', values: 1x9 0x1700 }
      - { series: 'cvsaudit_last_run_timestamp_seconds{repository="/r"}', values: 0x1700 }
    alert_rule_test:
      - { eval_time: 5m, alertname: CvsauditCritical }
      - { eval_time: 5m, alertname: CvsauditWarning }
      - { eval_time: 5m, alertname: CvsauditIncomplete }
      - { eval_time: 25h, alertname: CvsauditStale }
      - { eval_time: 25h, alertname: CvsauditStopped }
      - { eval_time: 25h, alertname: CvsauditAbsent }
      - eval_time: 15m
        alertname: CvsauditCritical
        exp_alerts:
          - exp_labels: { repository: /r, severity: critical }
            exp_annotations: { summary: Someone has too much access to /r; run cvsaudit check. }
      - eval_time: 2h
        alertname: CvsauditWarning
        exp_alerts:
          - exp_labels: { repository: /r, severity: warning }
            exp_annotations: { summary: The audit of /r has warnings; run cvsaudit check. }
      - eval_time: 15m
        alertname: CvsauditIncomplete
        exp_alerts:
          - exp_labels: { repository: /r, severity: warning }
            exp_annotations: { summary: Not all of /r could be audited. }
      - eval_time: 27h
        alertname: CvsauditStale
        exp_alerts:
          - exp_labels: { repository: /r, severity: warning }
            exp_annotations: { summary: No audit of /r has run for a day. }
  - interval: 1m
    input_series:
      - { series: 'cvsaudit_last_run_timestamp_seconds{repository="/r"}', values: 0x60 }
    alert_rule_test:
      - eval_time: 3h
        alertname: CvsauditStopped
        exp_alerts:
          - exp_labels: { repository: /r, severity: warning }
            exp_annotations: { summary: The metrics of /r have stopped. }
      - eval_time: 3h
        alertname: CvsauditAbsent
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: No server reports any audit. }

# Prometheus alert rules. docs/runbook.md has a row for each.
groups:
  - name: atp-sidecar
    rules:
      - alert: AtpNoConnector
        expr: absent(atp_events_total)
        for: 1m
        labels: { severity: critical }
        annotations: { summary: No connector is running }
      - alert: AtpStalled
        expr: atp_seconds_since_progress > 60
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} cannot use its bus or its store" }
      - alert: AtpBacklog
        expr: max by (queue) (atp_backlog{queue=~".+[.]events([.][0-9]+)?"}) > 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "Events keep waiting in {{ $labels.queue }}" }
      - alert: AtpAnswersUnread
        expr: max by (queue) (atp_backlog{queue=~".+[.]answers"}) > 1000
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The ERP is not reading {{ $labels.queue }}" }
      - alert: AtpEventsRefused
        expr: sum(increase(atp_answers_total{type="event.refused"}[15m])) > 0
        labels: { severity: warning }
        annotations: { summary: Events were refused }
      - alert: AtpPromisesAtRisk
        expr: sum(increase(atp_answers_total{type="promise.at_risk"}[15m])) > 0
        labels: { severity: warning }
        annotations: { summary: Supply no longer covers some promises }
      - alert: AtpPlanOverdue
        expr: max(atp_plan_wait_seconds) > 3600
        labels: { severity: warning }
        annotations: { summary: A plan has been out of date for an hour }
      - alert: AtpPlansUnread
        expr: max by (queue) (atp_backlog{queue=~".+[.]plans([.][0-9]+)?"}) > 100
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "Solved plans keep waiting in {{ $labels.queue }}" }
      - alert: AtpSolveFailed
        expr: sum(increase(atp_solves_total{result="failed"}[1h])) > 0
        labels: { severity: warning }
        annotations: { summary: A solve failed and its resource keeps the old plan }

# Prometheus alert rules. docs/runbook.md has a row for each.
groups:
  - name: atp-sidecar
    rules:
      - alert: AtpNoConnector
        expr: >-
          group by (prefix) (atp_planner_info) unless group by (prefix) (atp_connector_info)
          or on () absent(atp_events_total)
        for: 1m
        labels: { severity: critical }
        annotations: { summary: No connector is running }
      - alert: AtpShardUnserved
        expr: max by (queue) (atp_listening) == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "No connector serves {{ $labels.queue }}" }
      - alert: AtpStoreInDoubt
        expr: atp_store_in_doubt == 1
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} doubts its store and promises nothing" }
      - alert: AtpSupplyInDoubt
        # An ERP that answers supply.requested ends the doubt by itself.
        expr: max(atp_supply_in_doubt) > 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "Some resources confirm nothing, since a fact could not be read" }
      - alert: AtpStalled
        expr: atp_seconds_since_progress > 60
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} cannot use its bus, its store or the ERP" }
      - alert: AtpBacklog
        # A busy queue is seldom empty, so a few events count only while none is being taken.
        expr: >-
          max by (queue) (atp_backlog{queue=~".+[.]events([.][0-9]+)?"}) > 1000
          or max by (queue) (atp_backlog{queue=~".+[.]events([.][0-9]+)?"}) > 0
          unless sum by (queue) (rate(atp_taken_total[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "Events keep waiting in {{ $labels.queue }}" }
      - alert: AtpAnswersUnread
        # On the embedded bus, clients follow the answers without taking them.
        expr: >-
          max by (queue) (atp_backlog{queue=~".+[.]answers"}
          unless on (instance) atp_service_info{bus="embedded"}) > 1000
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The ERP is not reading {{ $labels.queue }}" }
      - alert: AtpNoBridge
        # One that ran within the week; or one that is to be scraped, and never got that far.
        expr: >-
          group by (prefix) (max_over_time(atp_service_info{service=~"bridge.*"}[7d]))
          unless group by (prefix) (atp_service_info{service=~"bridge.*"})
          or on () (group(max_over_time(atp_bridge_events_total[7d]))
          unless group(atp_bridge_events_total))
          or on () (max by (job) (up{job=~"atp.*bridge.*"} or up{instance=~".+:9467"}) == 0)
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "No bridge to the ERP is running, so its sales wait" }
      - alert: AtpSalesWaiting
        expr: max(atp_bridge_wait_seconds) > 300
        for: 5m
        labels: { severity: critical }
        annotations: { summary: An event of the ERP has had no answer for ten minutes }
      - alert: AtpNoApi
        expr: >-
          group(max_over_time(atp_api_waiting_events[7d])) unless group(atp_api_waiting_events)
          or on () (max(up{job=~"atp.*api.*"} or up{instance=~".+:9469"}) == 0)
        for: 1m
        labels: { severity: critical }
        annotations: { summary: No HTTP API is running }
      - alert: AtpApiFailing
        expr: >-
          sum(rate(atp_api_requests_total{status=~"5.."}[5m]))
          / sum(rate(atp_api_requests_total{status!~"401|429"}[5m])) > 0.05
        for: 2m
        labels: { severity: critical }
        annotations: { summary: Over 5% of the requests to the API fail or time out }
      - alert: AtpApiSlow
        # A request for answers waits on purpose.
        expr: >-
          histogram_quantile(0.99,
          sum by (le) (rate(atp_api_request_seconds_bucket{route!="/v1/answers"}[5m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: One request to the API in a hundred takes over a second }
      - alert: AtpApiTurnsAway
        expr: sum by (token, status) (rate(atp_api_requests_total{status=~"401|429"}[5m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The API keeps answering {{ $labels.status }} {{ $labels.token }}" }
      - alert: AtpEventsRefused
        expr: sum(increase(atp_answers_total{type="event.refused"}[15m])) > 0
        labels: { severity: warning }
        annotations: { summary: Events were refused }
      - alert: AtpEventsSetAside
        # The second half is for a count that rose before the restarted worker's first scrape.
        expr: >-
          sum(increase(atp_set_aside_total[15m]) > 0
          or atp_set_aside_total > 0 and time() - process_start_time_seconds < 900)
        labels: { severity: warning }
        annotations: { summary: A message that killed or hung a worker was refused }
      - alert: AtpPromisesAtRisk
        expr: sum(increase(atp_answers_total{type="promise.at_risk"}[15m])) > 0
        labels: { severity: warning }
        annotations: { summary: Supply no longer covers some promises }
      - alert: AtpNoPlanner
        expr: >-
          group by (prefix) (atp_connector_info) unless group by (prefix) (atp_planner_info)
          or on () absent(atp_solves_total)
        for: 5m
        labels: { severity: warning }
        annotations: { summary: No planner is running }
      - alert: AtpSettingsDiffer
        expr: >-
          count by (prefix) (group by (prefix, settings) (atp_connector_info)
          or group by (prefix, settings) (atp_planner_info)) > 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "The services of {{ $labels.prefix }} have different settings" }
      - alert: AtpPlanOverdue
        expr: max(atp_plan_wait_seconds) > 3600 or max(atp_solve_wait_seconds) > 3600
        labels: { severity: warning }
        annotations: { summary: A resource has waited an hour for a plan }
      - alert: AtpPlansUnread
        expr: max by (queue) (atp_backlog{queue=~".+[.]plans([.][0-9]+)?"}) > 100
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "Solved plans keep waiting in {{ $labels.queue }}" }
      - alert: AtpSolveFailed
        expr: sum(increase(atp_solves_total{result="failed"}[1h])) > 0
        labels: { severity: warning }
        annotations: { summary: A solve failed and its resource keeps the old plan }

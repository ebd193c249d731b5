# Alert rules for Prometheus. HooklineDown expects the scrape job to be named "hookline".
groups:
  - name: hookline
    rules:
      - alert: HooklineDown
        expr: up{job="hookline"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Prometheus cannot scrape {{ $labels.instance }}.
          description: The process is down, or the key in the scrape configuration has expired.

      - alert: HooklineStoreDown
        expr: hookline_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot read or write its database."
          description: Events are refused and deliveries wait. Look at the disk space first.

      - alert: HooklineRefusesCallers
        expr: sum by (job) (rate(hookline_http_responses_total{status=~"5xx|429"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Callers of the API get 5xx or 429 replies.
          description: For a 5xx, the log has the cause under "request failed". A 429 means that a key is over --request-rate.

      - alert: HooklineRequestsCannotLeave
        expr: sum by (job) (rate(hookline_requests_unsent_total[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Requests to receivers cannot be sent.
          description: Deliveries wait and use up no attempts. The log has the cause, which is usually the proxy.

      - alert: HooklineItemsSetAside
        expr: sum by (job, loop) (increase(hookline_items_set_aside_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A background loop has met an item that it cannot deal with.
          description: The other items go on. The log names the item and the cause, which will not pass by itself.

      - alert: HooklineNothingIsSent
        expr: max by (job) (delta(hookline_backlog_deliveries[10m])) > 0 and sum by (job) (rate(hookline_attempts_total[10m])) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The backlog grows, and no attempts are made.
          description: Check Temporal and the workers, unless all new events are for paused endpoints.

      - alert: HooklineFallsBehind
        expr: histogram_quantile(0.5, sum by (job, le) (rate(hookline_delivery_latency_seconds_bucket[10m]))) > 10
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Half of all deliveries wait over 10 seconds for their first attempt.
          description: Either Hookline needs more CPU, or a busy endpoint is at its rate or concurrency limit.

      - alert: HooklineOldDelivery
        expr: max by (job) (hookline_backlog_age_seconds) > 4 * 86400
        labels: {severity: warning}
        annotations:
          summary: A delivery has been pending for over four days.
          description: That is longer than any built-in retry schedule. An endpoint may have been left paused.

      - alert: HooklineManyEndpointsFailing
        expr: max by (job) (delta(hookline_endpoints_failing[5m])) > 10
        labels: {severity: warning}
        annotations:
          summary: More than ten endpoints began to fail within five minutes.
          description: Suspect your own network or DNS.

      - alert: HooklineEndpointsOnHold
        expr: max by (job) (min_over_time(hookline_endpoints_held[1h])) > 0
        labels: {severity: info}
        annotations:
          summary: For an hour, there has always been an endpoint on hold.
          description: Its receiver is down and its backlog grows. The dashboard's overview names it.

      - alert: HooklineManyEndpointsDisabled
        expr: max by (job) (delta(hookline_endpoints_disabled[15m])) > 5
        labels: {severity: warning}
        annotations:
          summary: More than five endpoints were disabled within 15 minutes.
          description: They get nothing until someone enables them again.

      - alert: HooklineMailFails
        expr: sum by (job) (increase(hookline_mails_total{outcome="failed"}[30m])) > 3
        labels: {severity: warning}
        annotations:
          summary: Mail to customers cannot be sent.
          description: The mail server is down, or refuses the login in --smtp-url.

# For "promtool test rules": no alert fires for a healthy deployment, and each fires for one that has its fault.
rule_files: [../../../monitoring/alerts.yml]
tests:
  - name: healthy
    interval: 1m
    input_series:
      - {series: 'up{job="hookline"}', values: 1x70}
      - {series: 'hookline_store_up{job="hookline"}', values: 1x70}
      - {series: 'hookline_http_responses_total{job="hookline", status="4xx"}', values: 0+60x70}
      - {series: 'hookline_http_responses_total{job="hookline", status="5xx"}', values: 0x65 1x5}
      - {series: 'hookline_requests_unsent_total{job="hookline"}', values: 0x70}
      - {series: 'hookline_items_set_aside_total{job="hookline", loop="jobs"}', values: 3x70}
      - {series: 'hookline_attempts_total{job="hookline", outcome="success"}', values: 0+60x70}
      - {series: 'hookline_backlog_deliveries{job="hookline"}', values: 0+1x70}
      - {series: 'hookline_backlog_age_seconds{job="hookline"}', values: 259200x70}
      - {series: 'hookline_delivery_latency_seconds_bucket{job="hookline", le="1.215"}', values: 0+50x70}
      - {series: 'hookline_delivery_latency_seconds_bucket{job="hookline", le="+Inf"}', values: 0+60x70}
      - {series: 'hookline_endpoints_failing{job="hookline"}', values: 50x70}
      - {series: 'hookline_endpoints_held{job="hookline"}', values: 0x40 1x30}
      - {series: 'hookline_endpoints_disabled{job="hookline"}', values: 50x70}
      - {series: 'hookline_mails_total{job="hookline", outcome="sent"}', values: 0+1x70}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 70m, exp_samples: []}

  - name: faulty
    interval: 1m
    input_series:
      - {series: 'up{job="hookline"}', values: 0x70}
      - {series: 'hookline_store_up{job="hookline"}', values: 0x70}
      - {series: 'hookline_http_responses_total{job="hookline", status="5xx"}', values: 0+1x70}
      - {series: 'hookline_requests_unsent_total{job="hookline"}', values: 0+20x70}
      - {series: 'hookline_items_set_aside_total{job="hookline", loop="jobs"}', values: 0x65 1x5}
      - {series: 'hookline_attempts_total{job="hookline", outcome="success"}', values: 5x70}
      - {series: 'hookline_backlog_deliveries{job="hookline"}', values: 0+1x70}
      - {series: 'hookline_backlog_age_seconds{job="hookline"}', values: 400000x70}
      - {series: 'hookline_delivery_latency_seconds_bucket{job="hookline", le="32.805"}', values: 0+1x70}
      - {series: 'hookline_delivery_latency_seconds_bucket{job="hookline", le="+Inf"}', values: 0+60x70}
      - {series: 'hookline_endpoints_failing{job="hookline"}', values: 0+3x70}
      - {series: 'hookline_endpoints_held{job="hookline"}', values: 1x70}
      - {series: 'hookline_endpoints_disabled{job="hookline"}', values: 0+1x70}
      - {series: 'hookline_mails_total{job="hookline", outcome="failed"}', values: 0+1x70}
    promql_expr_test:
      - expr: 'count by (alertname) (ALERTS{alertstate="firing"})'
        eval_time: 70m
        exp_samples:
          - {labels: '{alertname="HooklineDown"}', value: 1}
          - {labels: '{alertname="HooklineStoreDown"}', value: 1}
          - {labels: '{alertname="HooklineRefusesCallers"}', value: 1}
          - {labels: '{alertname="HooklineRequestsCannotLeave"}', value: 1}
          - {labels: '{alertname="HooklineItemsSetAside"}', value: 1}
          - {labels: '{alertname="HooklineNothingIsSent"}', value: 1}
          - {labels: '{alertname="HooklineFallsBehind"}', value: 1}
          - {labels: '{alertname="HooklineOldDelivery"}', value: 1}
          - {labels: '{alertname="HooklineManyEndpointsFailing"}', value: 1}
          - {labels: '{alertname="HooklineEndpointsOnHold"}', value: 1}
          - {labels: '{alertname="HooklineManyEndpointsDisabled"}', value: 1}
          - {labels: '{alertname="HooklineMailFails"}', value: 1}

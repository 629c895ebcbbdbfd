# For `promtool test rules`. Each test compares all the alerts that fire, so a wrong extra one fails it.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: two days of ground contacts with a spare member raise nothing
    interval: 5m
    input_series:
      - &up-a {series: 'up{job="lisa-alerts", instance="a"}', values: 1x600}
      - {series: 'up{job="lisa-alerts", instance="spare"}', values: 1x600}
      - {series: 'lisa_alerts_ready{instance="a"}', values: 1x600}
      - {series: 'lisa_alerts_ready{instance="spare"}', values: 1x600}
      - {series: 'lisa_alerts_data_age_seconds{stream="s"}', values: 0x95 0+300x192 0x95 0+300x192}
      - {series: 'lisa_alerts_consumer_lag_messages{partition="0"}', values: 0x287 192 40 0x300}
      - {series: 'lisa_alerts_stream_state{stream="s", state="DEGRADED"}', values: 0x5 1x84 0x500}
      - {series: 'lisa_alerts_stream_state{stream="s", state="WARMING_UP"}', values: 1x600}
      - {series: 'lisa_alerts_rejected_total{reason="malformed"}', values: 0x600}
      - {series: 'lisa_alerts_delivery_failures_total{topic="lisa.alerts"}', values: 0x600}
      - {series: 'lisa_alerts_recoveries_total{outcome="exact"}', values: 0x9 1x590}
      - {series: 'lisa_alerts_recoveries_total{outcome="rebuilt"}', values: 0x600}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[2d])', eval_time: 48h, exp_samples: []}

  - name: a missed contact
    interval: 5m
    input_series:
      - *up-a
      - {series: 'lisa_alerts_data_age_seconds{stream="s"}', values: 0+300x240}
      - {series: 'lisa_alerts_data_age_seconds{stream="other"}', values: 0x240}
    promql_expr_test:
      - {expr: &firing 'sum without (alertstate, severity, job) (ALERTS{alertstate="firing"})', eval_time: 18h}
      - {expr: *firing, eval_time: 18h15m, exp_samples: [{labels: '{alertname="LisaDataStale", stream="s"}', value: 1}]}

  - name: one member dies, and then the other
    interval: 1m
    input_series:
      - {series: 'up{job="lisa-alerts", instance="a"}', values: 1 0x40}
      - {series: 'up{job="lisa-alerts", instance="b"}', values: 1x19 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m}
      - {expr: *firing, eval_time: 12m, exp_samples: [{labels: '{alertname="LisaMemberDown", instance="a"}', value: 1}]}
      - {expr: *firing, eval_time: 23m, exp_samples: [{labels: '{alertname="LisaServiceDown"}', value: 1}]}

  - name: no member is even discovered
    interval: 1m
    promql_expr_test:
      - {expr: *firing, eval_time: 3m, exp_samples: [{labels: '{alertname="LisaServiceDown"}', value: 1}]}

  - name: a member stays unready
    interval: 1m
    input_series: [*up-a, {series: 'lisa_alerts_ready{instance="a"}', values: 0x10}]
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - {expr: *firing, eval_time: 6m, exp_samples: [{labels: '{alertname="LisaMemberNotReady", instance="a"}', value: 1}]}

  - name: the spare takes over one stream, and nobody the other
    interval: 1m
    input_series:
      - *up-a
      - {series: 'lisa_alerts_data_age_seconds{stream="moved", instance="a"}', values: 0x4 stale}
      - {series: 'lisa_alerts_data_age_seconds{stream="moved", instance="b"}', values: _x7 0x30}
      - {series: 'lisa_alerts_data_age_seconds{stream="lost", instance="a"}', values: 0x4 stale}
    promql_expr_test:
      - {expr: *firing, eval_time: 20m, exp_samples: [{labels: '{alertname="LisaStreamUnserved", stream="lost"}', value: 1}]}

  - name: a single packet is stuck
    interval: 1m
    input_series: [*up-a, {series: 'lisa_alerts_consumer_lag_messages{partition="2"}', values: 1x20}]
    promql_expr_test:
      - {expr: *firing, eval_time: 14m}
      - {expr: *firing, eval_time: 16m, exp_samples: [{labels: '{alertname="LisaConsumerLagging", partition="2"}', value: 1}]}

  - name: one delivery fails
    interval: 1m
    input_series: [*up-a, {series: 'lisa_alerts_delivery_failures_total{topic="t"}', values: 0x4 1x20}]
    promql_expr_test:
      - {expr: *firing, eval_time: 5m, exp_samples: [{labels: '{alertname="LisaDeliveryFailing", topic="t"}', value: 1}]}
      - {expr: *firing, eval_time: 20m}

  - name: a packet is rejected before the first scrape
    interval: 1m
    input_series: [*up-a, {series: 'lisa_alerts_rejected_total{reason="r"}', values: _x5 1x70}]
    promql_expr_test:
      - {expr: *firing, eval_time: 5m, exp_samples: [{labels: '{alertname="LisaPacketsRejected", reason="r"}', value: 1}]}
      - {expr: *firing, eval_time: 70m}

  - name: one channel dies, and later both
    interval: 5m
    input_series:
      - *up-a
      - {series: 'lisa_alerts_stream_state{stream="s", state="DEGRADED"}', values: 1x49 0x50}
      - {series: 'lisa_alerts_stream_state{stream="s", state="WAITING"}', values: 0x49 1x50}
    promql_expr_test:
      - {expr: *firing, eval_time: 8h10m, exp_samples: [{labels: '{alertname="LisaSearchImpaired", stream="s"}', value: 1}]}

  - name: one search fails, while another warms up and a third is off
    interval: 1m
    input_series:
      - *up-a
      - {series: 'lisa_alerts_search_state{stream="s", search="light", state="FAILED"}', values: 1x20}
      - {series: 'lisa_alerts_search_state{stream="s", search="merger-only", state="FAILED"}', values: 0x20}
      - {series: 'lisa_alerts_search_state{stream="s", search="merger-only", state="WARMING_UP"}', values: 1x20}
      - {series: 'lisa_alerts_search_state{stream="s", search="excess-power", state="OFF"}', values: 1x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 14m}
      - {expr: *firing, eval_time: 16m, exp_samples: [{labels: '{alertname="LisaSearchFailed", stream="s", search="light"}', value: 1}]}

  - name: weak events come ever faster
    interval: 1m
    input_series:
      - *up-a
      - {series: 'lisa_alerts_weak_events{stream="s"}', values: 0+1x20}
      - {series: 'lisa_alerts_expected_weak_events{stream="s"}', values: 2x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m}
      - {expr: *firing, eval_time: 10m, exp_samples: [{labels: '{alertname="LisaTooManyWeakEvents", stream="s"}', value: 1}]}

  - name: state is rebuilt before the first scrape, and once more later
    interval: 1m
    input_series: [*up-a, {series: 'lisa_alerts_recoveries_total{outcome="rebuilt"}', values: 1x99 2x10}]
    promql_expr_test:
      - {expr: *firing, eval_time: 1m, exp_samples: &rebuilt [{labels: '{alertname="LisaStateRebuilt", outcome="rebuilt"}', value: 1}]}
      - {expr: *firing, eval_time: 70m}
      - {expr: *firing, eval_time: 105m, exp_samples: *rebuilt}

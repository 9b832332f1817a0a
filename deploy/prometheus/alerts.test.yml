rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - name: a healthy service with a rare miss raises nothing
    interval: 30s
    input_series:
      - {series: 'up{job="fbrs", instance="a"}', values: 1+0x20}
      - {series: 'fbrs_steps_total{instance="a", controller="diesel", outcome="optimum"}', values: 0+3750x20}
      - {series: 'fbrs_steps_total{instance="a", controller="diesel", outcome="plan"}', values: 0+1x20}
      - {series: 'fbrs_deadline_misses_total{instance="a", controller="diesel", side="rig"}', values: 0+1x20}
      - {series: 'fbrs_budget_used_ratio_bucket{instance="a", controller="diesel", le="0.5"}', values: 0+3750x20}
      - {series: 'fbrs_budget_used_ratio_bucket{instance="a", controller="diesel", le="1"}', values: 0+3751x20}
      - {series: 'fbrs_budget_used_ratio_bucket{instance="a", controller="diesel", le="+Inf"}', values: 0+3751x20}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 10m, exp_samples: []}

  - name: a latched trip is raised for as long as it lasts, and a passing one or a sensor fault for a while
    interval: 30s
    input_series:
      - {series: 'fbrs_tripped_loops{instance="a", controller="oven"}', values: 0 1+0x30}
      - {series: 'fbrs_last_trip_timestamp_seconds{instance="a", controller="oven"}', values: 0 30+0x30}
      - {series: 'fbrs_tripped_loops{instance="a", controller="pump"}', values: 0+0x31}
      - {series: 'fbrs_last_trip_timestamp_seconds{instance="a", controller="calm"}', values: 0+0x31}
      # On a standby, a series begins with the trip.
      - {series: 'fbrs_last_trip_timestamp_seconds{instance="a", controller="pump"}', values: _ _ _ 80+0x28}
      - {series: 'fbrs_last_sensor_fault_timestamp_seconds{instance="a", controller="pump"}', values: 0 0 0 80+0x28}
    alert_rule_test:
      - alertname: FbrsTripped
        eval_time: 2m
        exp_alerts:
          - &oven
            exp_labels: {severity: critical, instance: a, controller: oven}
            exp_annotations: {summary: oven has lost control and gone to its safe input}
          - exp_labels: {severity: critical, instance: a, controller: pump}
            exp_annotations: {summary: pump has lost control and gone to its safe input}
      - {alertname: FbrsTripped, eval_time: 12m, exp_alerts: [*oven]}
      - alertname: FbrsSensorFaults
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, controller: pump}
            exp_annotations: {summary: Measurements of pump fail their checks}
      - {alertname: FbrsSensorFaults, eval_time: 12m, exp_alerts: []}

  - name: a struggling loop raises misses, margin and fallbacks
    interval: 30s
    input_series:
      - {series: 'fbrs_steps_total{instance="a", controller="diesel", outcome="optimum"}', values: 0+950x20}
      - {series: 'fbrs_steps_total{instance="a", controller="diesel", outcome="plan"}', values: 0+50x20}
      - {series: 'fbrs_deadline_misses_total{instance="a", controller="diesel", side="rig"}', values: 0+20x20}
      - {series: 'fbrs_deadline_misses_total{instance="a", controller="diesel", side="server"}', values: 0+0x20}
      - {series: 'fbrs_budget_used_ratio_bucket{instance="a", controller="diesel", le="0.5"}', values: 0+900x20}
      - {series: 'fbrs_budget_used_ratio_bucket{instance="a", controller="diesel", le="1"}', values: 0+1000x20}
      - {series: 'fbrs_budget_used_ratio_bucket{instance="a", controller="diesel", le="+Inf"}', values: 0+1000x20}
    alert_rule_test:
      - alertname: FbrsDeadlinesMissed
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, controller: diesel, side: rig}
            exp_annotations: {summary: diesel misses 2% of its deadlines at the rig}
      - {alertname: FbrsMarginShrinking, eval_time: 3m, exp_alerts: []}
      - alertname: FbrsMarginShrinking
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, controller: diesel}
            exp_annotations: {summary: One step in a hundred of diesel uses more than half of its budget}
      - alertname: FbrsFallbacks
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, controller: diesel}
            exp_annotations: {summary: 5% of the inputs of diesel are not the optimum}

  - name: a server that stops answering, and then leaves discovery, is down
    interval: 30s
    input_series:
      - {series: 'up{job="fbrs", instance="a"}', values: 1 1 0 0 0 stale}
    alert_rule_test:
      - {alertname: FbrsDown, eval_time: 30s, exp_alerts: []}
      - alertname: FbrsDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, job: fbrs, instance: a}
            exp_annotations: {summary: fbrs does not answer scrapes}
      - alertname: FbrsDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: fbrs}
            exp_annotations: {summary: fbrs does not answer scrapes}

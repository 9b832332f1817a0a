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

  - name: under another job name a server is down only when it is, and other targets are none of our business
    interval: 30s
    input_series:
      - {series: 'up{job="pods", instance="a"}', values: 1+0x19 0+0x40}
      - {series: 'fbrs_open_loops{job="pods", instance="a", controller="diesel"}', values: 0+0x19 stale}
      - {series: 'up{job="pods", instance="database"}', values: 0+0x60}
    alert_rule_test:
      - {alertname: FbrsDown, eval_time: 9m, exp_alerts: []}
      - alertname: FbrsDown
        eval_time: 11m
        exp_alerts: &down
          - exp_labels: {severity: critical, job: pods, instance: a}
            exp_annotations: {summary: fbrs does not answer scrapes}
      - {alertname: FbrsDown, eval_time: 30m, exp_alerts: *down}

  - name: one burst of two misses, and one of ten fallbacks, at 10 Hz raise nothing, though a scrape cuts them in two
    interval: 30s
    input_series:
      - {series: 'fbrs_steps_total{instance="a", controller="slide", outcome="optimum"}', values: 0+300x30}
      - {series: 'fbrs_steps_total{instance="a", controller="slide", outcome="plan"}', values: 0+0x9 5 10+0x19}
      - {series: 'fbrs_deadline_misses_total{instance="a", controller="slide", side="rig"}', values: 0+0x9 1 2+0x19}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[15m])
        eval_time: 15m
        exp_samples: []
      # It was seen, and only not raised.
      - expr: count(count_over_time(ALERTS{alertstate="pending"}[15m]))
        eval_time: 15m
        exp_samples: [{value: 2}]

  - name: misses that go on for a minute are raised, with a scrape only once a minute
    interval: 1m
    input_series:
      - {series: 'fbrs_steps_total{instance="a", controller="slide", outcome="optimum"}', values: 0+600x12}
      - {series: 'fbrs_deadline_misses_total{instance="a", controller="slide", side="rig"}', values: 0 0 0 3 6 9+0x7}
    alert_rule_test:
      - alertname: FbrsDeadlinesMissed
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, controller: slide, side: rig}
            exp_annotations: {summary: slide misses 0.5% of its deadlines at the rig}
      - {alertname: FbrsDeadlinesMissed, eval_time: 7m, exp_alerts: []}

  - name: one miss of a loop with a step every quarter of an hour is raised
    interval: 1m
    input_series:
      - {series: 'fbrs_budget_seconds{instance="a", controller="house"}', values: 900+0x50}
      - {series: 'fbrs_steps_total{instance="a", controller="house", outcome="plan"}', values: 0+0x4 1+0x45}
      - {series: 'fbrs_deadline_misses_total{instance="a", controller="house", side="server"}', values: 0+0x4 1+0x45}
    promql_expr_test:
      - expr: sum by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 19m
        exp_samples:
          - {labels: '{alertname="FbrsDeadlinesMissed"}', value: 1}
          - {labels: '{alertname="FbrsFallbacks"}', value: 1}
      - {expr: ALERTS, eval_time: 40m, exp_samples: []}

  - name: the misses that a standby's series begins with are raised, and the past of an old server is not
    interval: 30s
    input_series:
      - {series: 'fbrs_steps_total{instance="standby", controller="oven", outcome="optimum"}', values: _x4 900+3750x20}
      - {series: 'fbrs_deadline_misses_total{instance="standby", controller="oven", side="rig"}', values: _x4 63+0x20}
      - {series: 'fbrs_refused_inputs_total{instance="standby", controller="oven"}', values: _x4 1+0x20}
      - {series: 'fbrs_series_age_seconds{instance="standby", controller="oven"}', values: _x4 7+30x20}
      - {series: 'fbrs_steps_total{instance="old", controller="oven", outcome="optimum"}', values: _x4 900+3750x20}
      - {series: 'fbrs_deadline_misses_total{instance="old", controller="oven", side="rig"}', values: _x4 63+0x20}
      - {series: 'fbrs_refused_inputs_total{instance="old", controller="oven"}', values: _x4 1+0x20}
      - {series: 'fbrs_series_age_seconds{instance="old", controller="oven"}', values: _x4 9000+30x20}
    alert_rule_test:
      - alertname: FbrsMissBurst
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: standby, controller: oven, side: rig}
            exp_annotations: {summary: oven has missed 63 deadlines in a minute at the rig}
      - alertname: FbrsSamplesRefused
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: standby, controller: oven}
            exp_annotations: {summary: "Samples, changes or models for oven are refused"}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 10m, exp_samples: []}

  - name: a rig that goes silent is raised, and keeps its other alerts firing until it is well again
    interval: 30s
    input_series:
      - {series: 'fbrs_steps_total{instance="a", controller="oven", outcome="optimum"}', values: 0+950x16 15200+0x39 16200+1000x20}
      - {series: 'fbrs_steps_total{instance="a", controller="oven", outcome="plan"}', values: 0+50x16 800+0x60}
      - {series: 'fbrs_deadline_misses_total{instance="a", controller="oven", side="rig"}', values: 0+20x16 320+0x60}
      - {series: 'fbrs_budget_used_ratio_bucket{instance="a", controller="oven", le="0.5"}', values: 0+900x16 14400+0x39 15400+1000x20}
      - {series: 'fbrs_budget_used_ratio_bucket{instance="a", controller="oven", le="1"}', values: &all 0+1000x16 16000+0x39 17000+1000x20}
      - {series: 'fbrs_budget_used_ratio_bucket{instance="a", controller="oven", le="+Inf"}', values: *all}
      - {series: 'fbrs_last_sensor_fault_timestamp_seconds{instance="a", controller="oven"}', values: 0+0x15 470+0x61}
      - {series: 'fbrs_silent_loops{instance="a", controller="oven"}', values: 0+0x16 1+0x39 0+0x20}
    alert_rule_test:
      - {alertname: FbrsRigSilent, eval_time: 8m, exp_alerts: []}
      - alertname: FbrsRigSilent
        eval_time: 9m
        exp_alerts: &silent
          - exp_labels: {severity: warning, instance: a, controller: oven}
            exp_annotations: {summary: A rig of oven has gone silent without closing its loop}
      - alertname: FbrsDeadlinesMissed
        eval_time: 28m
        exp_alerts: &missing
          - exp_labels: {severity: critical, instance: a, controller: oven, side: rig}
            exp_annotations: {summary: oven misses 2% of its deadlines at the rig}
    promql_expr_test:
      - expr: sum by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 28m
        exp_samples:
          - {labels: '{alertname="FbrsRigSilent"}', value: 1}
          - {labels: '{alertname="FbrsDeadlinesMissed"}', value: 1}
          - {labels: '{alertname="FbrsFallbacks"}', value: 1}
          - {labels: '{alertname="FbrsMarginShrinking"}', value: 1}
          - {labels: '{alertname="FbrsSensorFaults"}', value: 1}
      - {expr: ALERTS, eval_time: 32m, exp_samples: []}

  - name: a rig that vanishes keeps its trip raised for a while, and one that closes its loop does not
    interval: 30s
    input_series:
      - {series: 'fbrs_tripped_loops{instance="a", controller="oven"}', values: &tripped 1+0x19 0+0x20}
      - {series: 'fbrs_last_lost_rig_timestamp_seconds{instance="a", controller="oven"}', values: 0+0x19 590+0x20}
      - {series: 'fbrs_tripped_loops{instance="a", controller="pump"}', values: *tripped}
      - {series: 'fbrs_last_lost_rig_timestamp_seconds{instance="a", controller="pump"}', values: 0+0x40}
    alert_rule_test:
      - {alertname: FbrsRigSilent, eval_time: 14m, exp_alerts: *silent}
      - {alertname: FbrsTripped, eval_time: 14m, exp_alerts: [*oven]}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 16m, exp_samples: []}

  - name: on a server of release 0.1 silence shows in the steps, unless the loop is a slow one
    interval: 30s
    input_series:
      - {series: 'fbrs_open_loops{instance="a", controller="oven"}', values: 1+0x30}
      - {series: 'fbrs_steps_total{instance="a", controller="oven", outcome="optimum"}', values: 0+1000x10 10000+0x20}
      - {series: 'fbrs_deadline_misses_total{instance="a", controller="oven", side="rig"}', values: 0+20x10 200+0x20}
      - {series: 'fbrs_open_loops{instance="a", controller="house"}', values: 1+0x30}
      - {series: 'fbrs_budget_seconds{instance="a", controller="house"}', values: 900+0x30}
      - {series: 'fbrs_steps_total{instance="a", controller="house", outcome="optimum"}', values: 1+0x30}
    alert_rule_test:
      - {alertname: FbrsRigSilent, eval_time: 4m, exp_alerts: []}
      - {alertname: FbrsRigSilent, eval_time: 14m, exp_alerts: *silent}
      - {alertname: FbrsDeadlinesMissed, eval_time: 14m, exp_alerts: *missing}

  - name: refused loops, dropped datagrams and lost records are raised for five minutes
    interval: 30s
    input_series:
      - {series: 'fbrs_refused_loops_total{instance="a", reason="capacity"}', values: &once 0 0 0 3+0x20}
      - {series: 'fbrs_refused_loops_total{instance="a", reason="request"}', values: 7+0x23}
      - {series: 'fbrs_dropped_datagrams_total{instance="a", controller="oven", reason="malformed"}', values: *once}
      - {series: 'fbrs_records_lost_total{instance="a"}', values: *once}
    alert_rule_test:
      - alertname: FbrsLoopsRefused
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, reason: capacity}
            exp_annotations: {summary: "Loops are refused, for the reason capacity"}
      - alertname: FbrsDatagramsDropped
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, controller: oven, reason: malformed}
            exp_annotations: {summary: Datagrams for oven are dropped as malformed}
      - alertname: FbrsRecordsLost
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: The flight recorder is losing steps}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 8m, exp_samples: []}

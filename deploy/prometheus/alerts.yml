# The rules are evaluated in this order. They need a scrape at least once a minute, under any job name.
groups:
  - name: fbrs
    rules:
      # Counts of the last minute. `rate` would miss what a series begins with, which on a standby is the misses of the
      # failover. So a young series counts from zero.
      - record: fbrs:steps:increase1m
        expr: |
          sum by (instance, controller, outcome) (
            fbrs_steps_total - fbrs_steps_total offset 1m >= 0
              or fbrs_steps_total unless on (instance, controller) fbrs_series_age_seconds > 180)
      - record: fbrs:deadline_misses:increase1m
        expr: |
          sum by (instance, controller, side) (
            fbrs_deadline_misses_total - fbrs_deadline_misses_total offset 1m >= 0
              or fbrs_deadline_misses_total unless on (instance, controller) fbrs_series_age_seconds > 180)
      - record: fbrs:refused_inputs:increase1m
        expr: |
          sum by (instance, controller) (
            fbrs_refused_inputs_total - fbrs_refused_inputs_total offset 1m >= 0
              or fbrs_refused_inputs_total unless on (instance, controller) fbrs_series_age_seconds > 180)

      # Shares of the last minute's steps, where there are any. In an outage a rig misses steps that no server counts.
      - record: fbrs:missed:ratio1m
        expr: |
          clamp_max(fbrs:deadline_misses:increase1m
            / ignoring (side) group_left sum by (instance, controller) (fbrs:steps:increase1m), 1) > 0
      - record: fbrs:fallbacks:ratio1m
        expr: |
          sum by (instance, controller) (fbrs:steps:increase1m{outcome=~"iterate|plan|hold"})
            / sum by (instance, controller) (fbrs:steps:increase1m) > 0

      # A rig has stopped sending, or has gone without closing its loop. The last part is for servers of release 0.1.
      - record: fbrs:silent_rigs:present
        expr: |
          group by (instance, controller) (
            fbrs_silent_loops > 0
              or time() - (fbrs_last_lost_rig_timestamp_seconds > 0) < 300
              or fbrs_open_loops > 0
                and on (instance, controller) sum by (instance, controller) (fbrs:steps:increase1m) == 0
                unless on (instance, controller) (fbrs_silent_loops or fbrs_budget_seconds > 20))

      # `up` of the targets that have been fbrs servers.
      - record: fbrs:up
        expr: up{job="fbrs"} or up and on (job, instance) (fbrs_open_loops or fbrs:up)

      - alert: FbrsRigSilent
        expr: fbrs:silent_rigs:present
        labels: {severity: warning}
        annotations:
          summary: "A rig of {{ $labels.controller }} has gone silent without closing its loop"

      # Silence is no recovery, so the last part of each of the next five keeps it firing while its rig is silent.
      - alert: FbrsTripped
        expr: |
          sum by (instance, controller) (fbrs_tripped_loops) > 0
            or time() - max by (instance, controller) (fbrs_last_trip_timestamp_seconds > 0) < 300
            or fbrs:silent_rigs:present and on (instance, controller) ALERTS{alertname="FbrsTripped", alertstate="firing"}
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.controller }} has lost control and gone to its safe input"

      - alert: FbrsSensorFaults
        expr: |
          time() - max by (instance, controller) (fbrs_last_sensor_fault_timestamp_seconds > 0) < 300
            or fbrs:silent_rigs:present and on (instance, controller) ALERTS{alertname="FbrsSensorFaults", alertstate="firing"}
        labels: {severity: warning}
        annotations:
          summary: "Measurements of {{ $labels.controller }} fail their checks"

      # One burst stays in the ratio for a minute. To stay there for two, the misses must go on for one. In a slow
      # loop, one step is that long.
      - alert: FbrsDeadlinesMissed
        expr: |
          fbrs:missed:ratio1m > 0.001
            or max_over_time(fbrs:missed:ratio1m[30m]) > 0.001 and on (instance, controller) fbrs_budget_seconds > 20
            or last_over_time(fbrs:missed:ratio1m[1d])
              and on (instance, controller) fbrs:silent_rigs:present
              and on (instance, controller, side) ALERTS{alertname="FbrsDeadlinesMissed", alertstate="firing"}
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.controller }} misses {{ $value | humanizePercentage }} of its deadlines at the {{ $labels.side }}"

      - alert: FbrsFallbacks
        expr: |
          fbrs:fallbacks:ratio1m > 0.01
            or max_over_time(fbrs:fallbacks:ratio1m[30m]) > 0.01 and on (instance, controller) fbrs_budget_seconds > 20
            or last_over_time(fbrs:fallbacks:ratio1m[1d])
              and on (instance, controller) fbrs:silent_rigs:present
              and on (instance, controller) ALERTS{alertname="FbrsFallbacks", alertstate="firing"}
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the inputs of {{ $labels.controller }} are not the optimum"

      - alert: FbrsMarginShrinking
        expr: |
          histogram_quantile(0.99, sum by (instance, controller, le) (rate(fbrs_budget_used_ratio_bucket[2m]))) > 0.5
            or fbrs:silent_rigs:present and on (instance, controller) ALERTS{alertname="FbrsMarginShrinking", alertstate="firing"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "One step in a hundred of {{ $labels.controller }} uses more than half of its budget"

      - alert: FbrsMissBurst
        expr: max_over_time(fbrs:deadline_misses:increase1m[4m]) >= 5 and max_over_time(fbrs:missed:ratio1m[4m]) > 0.001
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.controller }} has missed {{ $value }} deadlines in a minute at the {{ $labels.side }}"

      - alert: FbrsSamplesRefused
        expr: max_over_time(fbrs:refused_inputs:increase1m[4m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Samples, changes or models for {{ $labels.controller }} are refused"

      - alert: FbrsLoopsRefused
        expr: sum by (instance, reason) (increase(fbrs_refused_loops_total[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Loops are refused, for the reason {{ $labels.reason }}"

      - alert: FbrsDatagramsDropped
        expr: sum by (instance, controller, reason) (increase(fbrs_dropped_datagrams_total[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Datagrams for {{ $labels.controller }} are dropped as {{ $labels.reason }}"

      - alert: FbrsRecordsLost
        expr: sum by (instance) (increase(fbrs_records_lost_total[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: The flight recorder is losing steps

      # The second part is for the day after the last server has left discovery.
      - alert: FbrsDown
        expr: fbrs:up == 0 or group by (job) (last_over_time(fbrs:up[1d])) unless on () fbrs:up
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: fbrs does not answer scrapes

groups:
  - name: fbrs
    rules:
      - alert: FbrsTripped
        expr: |
          sum by (instance, controller) (fbrs_tripped_loops) > 0
            or time() - max by (instance, controller) (fbrs_last_trip_timestamp_seconds > 0) < 300
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.controller }} has lost control and gone to its safe input"

      - alert: FbrsSensorFaults
        expr: time() - max by (instance, controller) (fbrs_last_sensor_fault_timestamp_seconds > 0) < 300
        labels: {severity: warning}
        annotations:
          summary: "Measurements of {{ $labels.controller }} fail their checks"

      - alert: FbrsDeadlinesMissed
        expr: |
          sum by (instance, controller, side) (rate(fbrs_deadline_misses_total[2m]))
            / ignoring (side) group_left sum by (instance, controller) (rate(fbrs_steps_total[2m])) > 0.001
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.controller }} misses {{ $value | humanizePercentage }} of its deadlines at the {{ $labels.side }}"

      - alert: FbrsMarginShrinking
        expr: |
          histogram_quantile(0.99, sum by (instance, controller, le) (rate(fbrs_budget_used_ratio_bucket[2m]))) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "One step in a hundred of {{ $labels.controller }} uses more than half of its budget"

      - alert: FbrsFallbacks
        expr: |
          sum by (instance, controller) (rate(fbrs_steps_total{outcome=~"iterate|plan|hold"}[2m]))
            / sum by (instance, controller) (rate(fbrs_steps_total[2m])) > 0.01
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the inputs of {{ $labels.controller }} are not the optimum"

      - alert: FbrsDown
        expr: up{job="fbrs"} == 0 or absent(up{job="fbrs"})
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: fbrs does not answer scrapes

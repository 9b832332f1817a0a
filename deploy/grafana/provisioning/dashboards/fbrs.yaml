apiVersion: 1
providers:
  - name: fbrs
    type: file
    options:
      path: /etc/grafana/dashboards

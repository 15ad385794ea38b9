apiVersion: 1
providers:
  - name: strikegate
    type: file
    options:
      path: /etc/grafana/dashboards

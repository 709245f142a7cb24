apiVersion: 1
providers:
  - name: shockflux
    type: file
    options: { path: /etc/grafana/dashboards }

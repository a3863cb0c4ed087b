# For the Prometheus Operator: scrapes every replica, as the job that deploy/alerts.yml expects.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: pursuit
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: pursuit}
  jobLabel: app.kubernetes.io/name
  podMetricsEndpoints:
    - port: http
      interval: 15s
      authorization:
        credentials: {name: pursuit, key: metrics-token}

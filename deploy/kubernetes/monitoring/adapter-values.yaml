# Values for prometheus-adapter's Helm chart, which give the autoscaler its metric.
rules:
  external:
    - seriesQuery: pursuit_queued_jobs{namespace!=""}
      resources:
        overrides:
          namespace: {resource: namespace}
      name: {as: pursuit_open_jobs}
      # Every replica reports the whole cluster's counts, so they must not be added up.
      metricsQuery: max(pursuit_queued_jobs{<<.LabelMatchers>>} + pursuit_running_jobs{<<.LabelMatchers>>})

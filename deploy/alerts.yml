# Prometheus alert rules for pursuit-server. They take its scrape job to be called "pursuit".

groups:
  - name: pursuit
    rules:
      - alert: PursuitDown
        # Discovery drops a target that is gone, and its series with it.
        expr: up{job="pursuit"} == 0 or absent(up{job="pursuit"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: '{{ or $labels.instance "The whole service" }} does not answer.'

      - alert: PursuitStoreDown
        expr: pursuit_store_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its store."

      - alert: PursuitServerErrors
        # A series starts at its first error, which increase() alone would miss.
        expr: >
          sum by (instance) (
            increase(pursuit_rpc_errors_total{code=~"INTERNAL|UNKNOWN|DATA_LOSS"}[10m]) > 0
            or (pursuit_rpc_errors_total{code=~"INTERNAL|UNKNOWN|DATA_LOSS"}
                unless pursuit_rpc_errors_total offset 10m)
          )
        labels: {severity: warning}
        annotations:
          summary: "Calls to {{ $labels.instance }} fail on its side or on damaged data. Read its log."

      - alert: PursuitSolvesFail
        expr: increase(pursuit_solves_total{status=~"failed|numerical_error"}[30m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Solves on {{ $labels.instance }} have ended as {{ $labels.status }}."

      - alert: PursuitRefusesCalls
        expr: >
          sum by (instance) (rate(pursuit_rpc_errors_total{code="RESOURCE_EXHAUSTED"}[10m]))
          / sum by (instance) (rate(pursuit_rpc_calls_total[10m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the calls to {{ $labels.instance }} meet a limit. Its log names the flag."

      - alert: PursuitQueueIsLong
        # Replicas report the jobs of the whole store, so those that run anywhere count as workers.
        expr: >
          pursuit_queued_jobs + pursuit_queued_solves > 10 * pursuit_workers
          and pursuit_queued_jobs + pursuit_queued_solves > 10 * pursuit_running_jobs
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has had over ten waiting solves a worker for an hour."

      - alert: PursuitJobsHeldBack
        expr: pursuit_queued_jobs > 0 and pursuit_running_jobs == 0 and pursuit_busy_workers == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Jobs wait on {{ $labels.instance }} while its workers idle. Its disk may be full."

      - alert: PursuitStoreNearlyFull
        expr: pursuit_stored_bytes / pursuit_stored_limit_bytes > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The store of {{ $labels.instance }} is over 90% of --max-stored."

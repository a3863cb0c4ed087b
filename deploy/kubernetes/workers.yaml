# The replicas that run jobs. One that is stopped checkpoints its jobs, and others go on with them.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pursuit-workers
spec:
  # No `replicas`: each apply would undo the autoscaler's choice.
  selector:
    matchLabels: {app.kubernetes.io/name: pursuit, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: pursuit, app.kubernetes.io/component: worker}
    spec:
      automountServiceAccountToken: false
      # Otherwise the service named "pursuit" would add variables that begin with PURSUIT_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: pursuit, app.kubernetes.io/component: worker}
      containers:
        - name: server
          image: pursuit
          args:
            - --worker-only
            # For the port of the probes and the metrics.
            - --insecure
            - --tokens=/etc/pursuit/tokens
            - --grace=20s
            - --max-array-cache=8G
          env:
            - name: PURSUIT_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: pursuit, key: database-url}
            # The limits below set the workers, the threads of a solve and the memory budgets.
            - name: PURSUIT_CORES
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
            - name: PURSUIT_MEMORY_BYTES
              valueFrom:
                resourceFieldRef: {resource: limits.memory}
          resources:
            requests: {cpu: "4", memory: 8Gi, ephemeral-storage: 10Gi}
            limits: {cpu: "4", memory: 8Gi}
          ports:
            - {name: http, containerPort: 8080}
          # A worker has no gRPC port. /healthz holds while the database is down, and /readyz fails.
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 150}
          readinessProbe: {httpGet: {path: /readyz, port: http}, periodSeconds: 5, timeoutSeconds: 3}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5, failureThreshold: 6}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tokens, mountPath: /etc/pursuit, readOnly: true}
            - {name: array-cache, mountPath: /var/tmp}
      volumes:
        - name: tokens
          secret:
            secretName: pursuit
            defaultMode: 0440
            items: [{key: tokens, path: tokens}]
        - name: array-cache
          emptyDir: {}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: pursuit-workers
spec:
  maxUnavailable: 25%
  selector:
    matchLabels: {app.kubernetes.io/name: pursuit, app.kubernetes.io/component: worker}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: pursuit-workers
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: pursuit-workers}
  minReplicas: 1
  # Each may open 10 connections, and PostgreSQL allows 100 by default. Raise the two together.
  maxReplicas: 6
  metrics:
    # Queued jobs and running ones: by the queue alone, busy workers would be removed once it was
    # empty. monitoring/adapter-values.yaml defines it.
    - type: External
      external:
        metric: {name: pursuit_open_jobs}
        # A pod's cores, so that pods are added as soon as jobs wait.
        target: {type: AverageValue, averageValue: "4"}
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 300
